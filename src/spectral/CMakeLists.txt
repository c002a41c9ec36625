linkcast_library(spectral PUBLIC linkcast_graph PRIVATE ${CMAKE_DL_LIBS})
