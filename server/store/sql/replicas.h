#pragma once

#include "server/store/replica_store.h"
#include "server/store/sql/database.h"

namespace fleetlio::sql {

class Replicas final : public ReplicaStore {
 public:
  explicit Replicas(Database& database) : database_(database) {}

  int Heartbeat(const std::string& replica, std::chrono::milliseconds lifetime) override;
  void Leave(const std::string& replica) override;

  bool Subscribe(const Subscription& subscription) override;
  void Unsubscribe(const Mailbox& mailbox) override;
  std::vector<Subscription> Subscriptions(const std::string& except_replica) override;

  void Post(const Mailbox& mailbox, const std::string& letter) override;
  std::vector<std::string> TakeMail(const Mailbox& mailbox) override;

 private:
  Database& database_;
};

}  // namespace fleetlio::sql
