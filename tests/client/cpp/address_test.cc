#include "client/cpp/address.h"

#include <gmock/gmock.h>

namespace fleetlio::client {
namespace {

TEST(CheckAddress, NamesWhatIsMissing) {
  for (const auto& [address, fault] : {std::pair("", "empty"),
                                       {"http://depot:50051", "URL"},
                                       {"50051", "no host"},
                                       {":50051", "no host"},
                                       {"depot", "no port"},
                                       {"[::1]", "no port"}}) {
    EXPECT_THAT(std::string(CheckAddress(address, false).message()), ::testing::HasSubstr(fault)) << address;
  }
  for (const char* address : {"depot:50051", "10.0.0.5:1", "[::1]:50051", "unix:socket", "dns:///depot:50051"}) {
    EXPECT_EQ(CheckAddress(address, false), absl::OkStatus()) << address;
  }
  EXPECT_EQ(CheckAddress("depot", true), absl::OkStatus());
}

}  // namespace
}  // namespace fleetlio::client
