#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <string>
#include <vector>

namespace fleetlio {

struct Mailbox {
  std::string replica;
  int64_t number = 0;

  auto operator<=>(const Mailbox&) const = default;
};

// One observer's standing wish for events, which the other replicas post to its mailbox.
struct Subscription {
  Mailbox mailbox;
  std::string tenant;
  std::string request;
  int64_t waiting_bytes = 0;  // in the mailbox; only `Subscriptions` sets it
};

// How the replicas on one store know of each other; see `Store` for what holds of every call. Unlike the rest,
// subscriptions and mail need not be durable. What belongs to a replica that is long dead is freed.
class ReplicaStore {
 public:
  virtual ~ReplicaStore() = default;

  // The replica is alive for `lifetime` from now on the database's clock. Returns how many others are alive.
  virtual int Heartbeat(const std::string& replica, std::chrono::milliseconds lifetime) = 0;
  // It is not alive any more, and its subscriptions and mail go.
  virtual void Leave(const std::string& replica) = 0;

  // Does nothing if the mailbox has one. Returns whether it was new.
  virtual bool Subscribe(const Subscription& subscription) = 0;
  // Also frees the mailbox's mail.
  virtual void Unsubscribe(const Mailbox& mailbox) = 0;
  // Those of the other replicas that are alive.
  virtual std::vector<Subscription> Subscriptions(const std::string& except_replica) = 0;

  virtual void Post(const Mailbox& mailbox, const std::string& letter) = 0;
  // Empties the mailbox. The letters of each sender are in the order in which it posted them.
  virtual std::vector<std::string> TakeMail(const Mailbox& mailbox) = 0;
};

}  // namespace fleetlio
