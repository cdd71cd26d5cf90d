fleetlio_library(plugin_conformance
  SOURCES answer_checks.cc comparison.cc protocol_checks.cc reference.cc scenes.cc subject.cc
  PUBLIC fleetlio_plugin_api fmt::fmt
  PRIVATE Threads::Threads ${CMAKE_DL_LIBS})

fleetlio_program(fleetlio-check-plugin SOURCES main.cc PRIVATE plugin_conformance)
