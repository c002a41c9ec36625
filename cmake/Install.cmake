# What `cmake --install` puts in place, and the Debian package that `cpack` makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/linkcast)
install(TARGETS linkcast_embed EXPORT linkcast INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/linkcast TYPE INCLUDE)
install(EXPORT linkcast NAMESPACE linkcast:: FILE linkcastConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(linkcastConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/linkcastConfigVersion.cmake DESTINATION ${package_dir})
install(DIRECTORY docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR}
        PATTERN .gitignore EXCLUDE REGEX "examples/(python|go)/(linkcast|bin|__pycache__)$" EXCLUDE)
install(FILES README.md TYPE DOC OPTIONAL)

if(NOT LINKCAST_DAEMON)
  return()
endif()

install(TARGETS linkcast)
install(DIRECTORY proto DESTINATION ${CMAKE_INSTALL_DATADIR}/linkcast
        FILES_MATCHING PATTERN *.proto PATTERN openapi.json
        REGEX "/proto/(grpc|linkcast/state)$" EXCLUDE)
install(FILES deploy/prometheus/alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/linkcast/prometheus)
install(FILES deploy/grafana/linkcast.json DESTINATION ${CMAKE_INSTALL_DATADIR}/linkcast/grafana)
# The dashboard has Chart.js compiled in, whose licence goes with every copy.
cmake_path(GET LINKCAST_CHART_JS PARENT_PATH chart_js_folder)
foreach(licence /usr/share/doc/libjs-chart.js/copyright ${chart_js_folder}/../LICENSE.md)
  install(FILES ${licence} TYPE DOC RENAME copyright.chart.js OPTIONAL)
endforeach()
configure_file(cmake/InstallService.cmake.in InstallService.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/InstallService.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The linkcast project")
set(CPACK_PACKAGE_DESCRIPTION
"linkcast follows a social graph through Kafka or gRPC, predicts whom each node
will link to next, and keeps measuring how good its predictions are.
This package has the daemon and command line, a systemd unit, the gRPC protos
and a C++ library.")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS adduser)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "ca-certificates, libopenblas0-pthread")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm triggers)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/packaging/debian/)
include(CPack)
