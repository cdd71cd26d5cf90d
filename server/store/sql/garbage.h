#pragma once

#include <cstdint>

#include "server/store/sql/database.h"

// What may be large is deleted in two steps: one small change puts it out of reach, and these functions free it in
// transactions of bounded size. Any number of processes may do so at once, and finish what another began.
namespace fleetlio::sql {

// Of a set of tiles. Stored, so the numbers never change.
enum class Stage { kDraft = 0, kPublished = 1, kCondemned = 2 };

// Holds for a row of `contents` that has a name, or that a track needs.
inline constexpr char kIsWanted[] = R"((
  EXISTS (SELECT 1 FROM maps AS named WHERE named.content = contents.id AND named.deleted = 0) OR
  EXISTS (SELECT 1 FROM tracks WHERE map_content = contents.id AND (state = 0 OR has_recording = 1))))";

void FreeCheckpoint(Transaction& transaction, int64_t serial);

// Does nothing if the content is wanted or held.
void FreeContent(Database& database, int64_t content);
void FreeDiscardedRuns(Database& database);
// All such contents and runs, and what replicas left that died long ago.
void FreeAllGarbage(Database& database);

}  // namespace fleetlio::sql
