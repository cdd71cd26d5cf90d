# The manual, the examples of deployment and the completion. What belongs in /etc or to systemd is the package's.
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION share/doc/fleetlio)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION share/doc/fleetlio)
install(DIRECTORY compose kubernetes monitoring DESTINATION share/fleetlio/deploy PATTERN secrets EXCLUDE)
install(PROGRAMS make-secrets.sh DESTINATION share/fleetlio/deploy)
foreach(program fleetlio fleetlio-server)
  install(FILES completion.sh DESTINATION share/bash-completion/completions RENAME ${program})
endforeach()

# The notices of the libraries that are compiled into the programs. A minimal system may have left them out.
foreach(package libceres-dev libcli11-dev libeigen3-dev libhwy-dev libnanoflann-dev nlohmann-json3-dev)
  install(FILES /usr/share/doc/${package}/copyright DESTINATION share/doc/fleetlio/notices RENAME ${package} OPTIONAL)
endforeach()
