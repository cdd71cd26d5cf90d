#include "tests/server/store/fixture.h"

namespace fleetlio::testing {
namespace {

TEST_P(StoreTest, AReplicaIsAliveForItsLifetime) {
  Start();
  EXPECT_EQ(replicas().Heartbeat("a", 10min), 0);
  EXPECT_EQ(replicas(1).Heartbeat("b", 1h), 1);
  EXPECT_EQ(tracks(1).Find(kRobot)->holder, "a");
  Age(11min);
  EXPECT_EQ(replicas(1).Heartbeat("b", 1h), 0);
  EXPECT_EQ(tracks(1).Find(kRobot)->holder, "");
  EXPECT_EQ(replicas().Heartbeat("a", 10min), 1);
  EXPECT_EQ(tracks(1).Find(kRobot)->holder, "a");
}

TEST_P(StoreTest, SubscriptionsAreSeenByTheOtherReplicas) {
  replicas().Heartbeat("a", 1h);
  const Subscription wish{{"a", 1}, "acme", "all\0tracks"s};
  EXPECT_TRUE(replicas().Subscribe(wish));
  EXPECT_FALSE(replicas().Subscribe({wish.mailbox, "rival", "other"}));
  replicas().Subscribe({{"dead", 1}, "acme", ""});
  replicas(1).Post(wish.mailbox, "12345");
  replicas(1).Post(wish.mailbox, Noise(100'000));
  replicas(1).Post({"a", 2}, "for another");

  EXPECT_THAT(replicas().Subscriptions("a"), IsEmpty());
  const std::vector<Subscription> seen = replicas(1).Subscriptions("b");
  ASSERT_EQ(seen.size(), 1);
  EXPECT_EQ(std::tie(seen[0].mailbox.number, seen[0].tenant, seen[0].request),
            std::tie(wish.mailbox.number, wish.tenant, wish.request));
  EXPECT_EQ(seen[0].waiting_bytes, 100'005);

  replicas().Unsubscribe(wish.mailbox);
  EXPECT_THAT(replicas(1).Subscriptions("b"), IsEmpty());
  EXPECT_THAT(replicas().TakeMail(wish.mailbox), IsEmpty());
  EXPECT_THAT(replicas().TakeMail({"a", 2}), ElementsAre("for another"));
}

TEST_P(StoreTest, EachSendersMailComesOnceAndInOrder) {
  constexpr char kLetters = 40;
  std::string received[3];
  const auto take = [&] {
    for (const std::string& letter : replicas().TakeMail({"a", 1}))
      received[static_cast<unsigned char>(letter[0])] += letter[1];
  };
  Race(3, [&](int sender) {
    for (char i = 0; i < kLetters; ++i) {
      replicas(sender).Post({"a", 1}, {static_cast<char>(sender), i});
      if (sender == 0) take();
    }
  });
  take();
  std::string in_order;
  for (char i = 0; i < kLetters; ++i) in_order += i;
  EXPECT_THAT(received, Each(in_order));
}

TEST_P(StoreTest, WhatAReplicaLeavesIsFreed) {
  for (const char* replica : {"alive", "dead", "leaving"}) {
    replicas().Heartbeat(replica, replica == "alive"s ? 24h : 0h);
    replicas().Subscribe({{replica, 1}, "acme", ""});
    replicas().Post({replica, 1}, "letter");
  }
  replicas().Leave("leaving");
  store().CollectGarbage();
  for (const char* table : {"replicas", "subscriptions", "mail"}) EXPECT_EQ(Count(table), 2) << table;
  Age(1h);
  store().CollectGarbage();
  for (const char* table : {"replicas", "subscriptions", "mail"}) EXPECT_EQ(Count(table), 1) << table;
  EXPECT_THAT(replicas().TakeMail({"alive", 1}), ElementsAre("letter"));
}

}  // namespace
}  // namespace fleetlio::testing
