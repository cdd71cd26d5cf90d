fleetlio_test(estimators_test
  SOURCES every_estimator_test.cc ig_lio_test.cc initializer_test.cc solver_test.cc
  PRIVATE server_test_support)
