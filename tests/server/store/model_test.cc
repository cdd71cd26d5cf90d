#include <map>
#include <random>
#include <set>

#include "tests/server/store/fixture.h"

namespace fleetlio::testing {
namespace {

struct ModelTrack {
  TrackRecord record;
  int64_t token = 0;
  bool has_recording = false;
  std::chrono::hours age{0};
  Checkpoint checkpoint;
  std::map<int64_t, std::string> poses;

  void VoidLease() {
    if (record.state == RunState::kOpen) record.state = RunState::kExpired;
    token = 0;
    record.holder.clear();
  }
};

// What track_store.h says, done in memory beside a store that must agree.
class ModelTest : public StoreTest {
 protected:
  void Act() {
    const Key key = keys_[Pick(keys_.size())];
    const auto found = model_.find(key);
    ModelTrack* const track = found == model_.end() ? nullptr : &found->second;
    const std::string run = Pick(4) == 0 ? "rare" : "usual";
    ModelTrack* const same_run = track != nullptr && track->record.run == run ? track : nullptr;
    const std::string replica = Pick(2) == 0 ? "a" : "b";
    switch (Pick(15)) {
      case 0:
        return StartRun({.key = key, .run = run, .holder = replica, .info = Text()});
      case 1:
      case 2:
        return TakeOver(key, run, replica, same_run);
      case 3:
        return DropCheckpoint(key, run, same_run);
      case 4:
        return Delete(key, track);
      case 5:
        return LiveOrLeave(replica);
      case 6:
        return PassAnHour();
      case 7:
        return Expire(Pick(2) == 0 ? 0min : 150min);
      case 8:
        return Release(replica, track);
      default:
        return Write(key, track);
    }
  }

  void Compare() {
    for (const Key& key : keys_) {
      const std::optional<StoredRun> stored = AnyTracks().Load(key);
      ASSERT_EQ(stored.has_value(), model_.contains(key));
      if (!stored) continue;
      const ModelTrack& track = model_[key];
      const TrackRecord& record = stored->record;
      ASSERT_EQ(std::tie(record.run, record.state, record.info),
                std::tie(track.record.run, track.record.state, track.record.info));
      ASSERT_EQ(record.holder, IsHeld(track) ? track.record.holder : "");
      ASSERT_EQ(stored->checkpoint.head, track.checkpoint.head);
      ASSERT_EQ(stored->checkpoint.pieces, track.checkpoint.pieces);
      std::vector<std::string> poses;
      poses.reserve(track.poses.size());
      for (const auto& [number, bytes] : track.poses) poses.push_back(bytes);
      ASSERT_EQ(PosesOf({key, record.run, 0, 0, 0}), poses);
    }
    std::vector<int64_t> tokens;
    for (const auto& [key, track] : model_) {
      if (track.record.holder == "a") tokens.push_back(track.token);
    }
    ASSERT_THAT(AnyTracks().TokensOf("a"), ::testing::UnorderedElementsAreArray(tokens));
  }

 private:
  size_t Pick(size_t count) { return random_() % count; }
  std::string Text() { return Noise(Pick(6), random_()); }
  TrackStore& AnyTracks() { return tracks(static_cast<int>(Pick(2))); }
  bool IsHeld(const ModelTrack& track) const { return alive_.contains(track.record.holder); }

  void Grant(ModelTrack& track, const Lease& lease, const std::string& holder) {
    EXPECT_GT(lease.token, tokens_.back());
    tokens_.push_back(track.token = lease.token);
    track.record.holder = holder;
    track.age = 0h;
  }

  void StartRun(const TrackRecord& record) {
    Grant(model_[record.key] = {record}, AnyTracks().StartRun(record), record.holder);
  }

  void TakeOver(const Key& key, const std::string& run, const std::string& holder, ModelTrack* track) {
    const std::optional<Lease> lease = AnyTracks().TakeOver(key, run, holder);
    ASSERT_EQ(lease.has_value(), track != nullptr);
    if (lease) Grant(*track, *lease, holder);
  }

  void Write(const Key& key, ModelTrack* track) {
    const int64_t token = track != nullptr && Pick(4) > 0 ? track->token : tokens_[Pick(tokens_.size())];
    const PoseChunk chunk{.number = 1 + static_cast<int64_t>(Pick(30)), .bytes = Text()};
    const TrackWrite write{{key, token}, Text(),
                           {chunk},      {Text(), {{Pick(5), Text()}}},
                           {Pick(5)},    Pick(4) == 0 ? RunState::kEnded : RunState::kOpen,
                           Pick(4) == 0, Pick(2) == 0};
    const bool is_good = track != nullptr && token != 0 && token == track->token;
    ASSERT_EQ(AnyTracks().Write(write), is_good);
    if (!is_good) return;
    track->record.info = write.info;
    track->record.state = write.state;
    if (write.releases) track->record.holder.clear();
    track->has_recording = write.has_recording;
    track->age = 0h;
    track->poses[chunk.number] = chunk.bytes;
    track->checkpoint.head = write.checkpoint.head;
    for (const auto& [number, bytes] : write.checkpoint.pieces) track->checkpoint.pieces[number] = bytes;
    track->checkpoint.pieces.erase(write.dropped_pieces[0]);
  }

  void Release(const std::string& holder, ModelTrack* track) {
    if (track == nullptr) return;
    AnyTracks().Release(holder, track->token);
    if (track->record.holder == holder) track->record.holder.clear();
  }

  void DropCheckpoint(const Key& key, const std::string& run, ModelTrack* track) {
    AnyTracks().DropCheckpoint(key, run);
    if (track == nullptr) return;
    track->VoidLease();
    track->checkpoint = {};
  }

  void Delete(const Key& key, const ModelTrack* track) {
    using enum TrackStore::Deletion;
    const auto expected = track == nullptr ? kMissing : IsHeld(*track) ? kHeld : kDeleted;
    ASSERT_EQ(AnyTracks().Delete(key), expected);
    if (expected == kDeleted) model_.erase(key);
  }

  void LiveOrLeave(const std::string& replica) {
    if (alive_.erase(replica) > 0) return replicas().Leave(replica);
    EXPECT_EQ(replicas().Heartbeat(replica, 10000h), alive_.size());
    alive_.insert(replica);
  }

  void PassAnHour() {
    Age(1h);
    for (auto& [key, track] : model_) ++track.age;
  }

  void Expire(std::chrono::minutes retention) {
    AnyTracks().Expire(30min, retention);
    for (auto& [key, track] : model_) {
      if (IsHeld(track) || track.age < 30min) continue;
      track.VoidLease();
      if (!track.has_recording) track.checkpoint = {};
    }
    std::erase_if(model_, [&](const auto& entry) {
      return retention > 0min && !IsHeld(entry.second) && entry.second.age > retention;
    });
  }

  const std::vector<Key> keys_ = {{"a", "bc"}, {"ab", "c"}, {"ab", "bc"}};
  std::mt19937 random_{7};
  std::map<Key, ModelTrack> model_;
  std::set<std::string> alive_;
  std::vector<int64_t> tokens_ = {0};
};

TEST_P(ModelTest, RandomCallsAgreeWithTheModel) {
  for (int step = 0; step < 800; ++step) {
    Act();
    Compare();
    ASSERT_FALSE(HasFailure()) << "at step " << step;
  }
}

INSTANTIATE_TEST_SUITE_P(Both, ModelTest, ::testing::Values("sqlite", "postgres"), NameOfDatabase);

}  // namespace
}  // namespace fleetlio::testing
