// What the client library never sends, and the standard services.
#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include "tests/service/harness.h"

namespace fleetlio::testing {
namespace {

using ::testing::HasSubstr;

struct Exchange {
  absl::Status status;
  std::vector<std::string> responses;
};

// Sends the bytes to a method of any kind, and then reads all that it answers.
Exchange Call(const TestServer& server, const std::string& method, const std::vector<std::string>& requests) {
  grpc::GenericStub stub(grpc::CreateChannel(server.process->address(), grpc::InsecureChannelCredentials()));
  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  const auto wait = [&] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  const auto call = stub.PrepareCall(&context, method, &queue);
  call->StartCall(&queue);
  wait();
  for (const std::string& request : requests) {
    const grpc::Slice slice(request);
    call->Write(grpc::ByteBuffer(&slice, 1), &queue);
    wait();
  }
  call->WritesDone(&queue);
  wait();

  Exchange exchange;
  for (grpc::ByteBuffer response; call->Read(&response, &queue), wait();) {
    grpc::Slice slice;
    EXPECT_TRUE(response.DumpToSingleSlice(&slice).ok());
    exchange.responses.emplace_back(slice.begin(), slice.end());
  }
  grpc::Status status;
  call->Finish(&status, &queue);
  wait();
  exchange.status = {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
  return exchange;
}

Exchange CallTrack(const TestServer& server, const std::vector<std::string>& requests) {
  return Call(server, "/fleetlio.v1.TrackingService/Track", requests);
}

std::string TextField(int number, const std::string& text) {
  return std::string{static_cast<char>(number << 3 | 2), static_cast<char>(text.size())} + text;
}

std::string StartRequest() { return TextField(v1::TrackRequest::kStartFieldNumber, ""); }

std::string ImuRequest(uint64_t sequence) {
  v1::TrackRequest request;
  request.set_sequence(sequence);
  request.mutable_imu()->add_samples();
  return request.SerializeAsString();
}

TEST(Protocol, SkipsAnInputThatItAlreadyHas) {
  const Exchange exchange = CallTrack(
      TestServer(), {StartRequest(), ImuRequest(1), ImuRequest(0), ImuRequest(2), ImuRequest(1), ImuRequest(3)});
  v1::TrackResponse last;
  ASSERT_TRUE(exchange.status.ok() && last.ParseFromString(exchange.responses.back())) << exchange.status;
  EXPECT_EQ(last.summary().imu_samples(), 3);
}

TEST(Protocol, RefusesRequestsOutOfOrder) {
  const TestServer server;
  constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
  EXPECT_THAT(CallTrack(server, {StartRequest(), ImuRequest(1), ImuRequest(3)}).status,
              FailsWith(kInvalid, "Input 3 came where 2 was expected"));
  EXPECT_THAT(CallTrack(server, {ImuRequest(1)}).status, FailsWith(kInvalid, "begin with a start message"));
  EXPECT_THAT(CallTrack(server, {}).status, FailsWith(kInvalid, "begin with a start message"));
  EXPECT_THAT(CallTrack(server, {StartRequest(), StartRequest()}).status, FailsWith(kInvalid, "already started"));
}

TEST(Protocol, RefusesBytesThatAreNoRequest) {
  EXPECT_THAT(CallTrack(TestServer(), {StartRequest(), "\xFF\xFF\xFF"}).status,
              FailsWith(absl::StatusCode::kInvalidArgument, "not a TrackRequest"));
}

TEST(Protocol, CountsAnInputFromANewerClient) {
  const Exchange exchange = CallTrack(TestServer(), {StartRequest(), TextField(15, "new"), ImuRequest(2)});
  ASSERT_TRUE(exchange.status.ok()) << exchange.status;
  EXPECT_THAT(exchange.responses.back(), HasSubstr("unknown_input"));
}

TEST(StandardServices, HealthSaysServing) {
  const TestServer server;
  const std::string serving = "\x08\x01";
  for (const std::string service : {"", "fleetlio.v1.TrackingService"}) {
    EXPECT_THAT(Call(server, "/grpc.health.v1.Health/Check", {TextField(1, service)}).responses,
                ::testing::ElementsAre(serving));
  }
}

TEST(StandardServices, ReflectionListsAndDescribesTheService) {
  constexpr int kFileContainingSymbol = 4;
  constexpr int kListServices = 7;
  EXPECT_THAT(Call(TestServer(), "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                   {TextField(kListServices, "*"), TextField(kFileContainingSymbol, "fleetlio.v1.TrackingService")})
                  .responses,
              ::testing::ElementsAre(HasSubstr("fleetlio.v1.TrackingService"), HasSubstr("GetCapabilitiesResponse")));
}

}  // namespace
}  // namespace fleetlio::testing
