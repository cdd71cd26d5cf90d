fleetlio_test(cli_test SOURCES outputs_test.cc support_test.cc PRIVATE fleetlio_cli_outputs)
