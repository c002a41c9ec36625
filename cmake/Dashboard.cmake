# Compiles the dashboard's files and the system's Chart.js into linkcast_server.
find_file(LINKCAST_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js
          DOC "The minified UMD build of Chart.js 3")
if(NOT LINKCAST_CHART_JS)
  message(FATAL_ERROR "Chart.js 3 is missing: install libjs-chart.js, or set LINKCAST_CHART_JS. "
                      "In the environment of environment.yml, scripts/demo fetches it.")
endif()

file(GLOB dashboard_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/server/dashboard/*)
configure_file(${LINKCAST_CHART_JS} chart.min.js COPYONLY)
list(APPEND dashboard_files ${CMAKE_CURRENT_BINARY_DIR}/chart.min.js)

set(embed_script ${CMAKE_CURRENT_LIST_DIR}/EmbedFiles.cmake)
add_custom_command(
  OUTPUT dashboard_files.cc
  COMMAND ${CMAKE_COMMAND} "-DFILES=${dashboard_files}" -DOUTPUT=dashboard_files.cc
          -P ${embed_script}
  DEPENDS ${dashboard_files} ${embed_script}
  VERBATIM)
target_sources(linkcast_server PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/dashboard_files.cc)
