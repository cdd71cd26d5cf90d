#include <sqlite3.h>

#include <cctype>
#include <utility>

#include "client/recording/bags/container.h"
#include "client/recording/io/fail.h"
#include "client/recording/io/files.h"
#include "client/recording/limits.h"

namespace fleetlio::recording {
namespace {

constexpr uint64_t kRowsPerBlock = 256;

using Database = std::shared_ptr<sqlite3>;

void CheckSqlite(int code) {
  if (code != SQLITE_OK) Fail("SQLite: {}", sqlite3_errstr(code));
}

// "immutable" keeps SQLite from locking or writing anything beside the bag. It would also ignore the log that a
// killed recorder leaves, which holds the last messages.
std::string DatabaseUri(const std::filesystem::path& path, bool with_log) {
  std::string uri = "file://";
  for (const unsigned char c : Resolved(path).string()) {
    uri += std::isalnum(c) != 0 || c == '/' ? std::string(1, c) : fmt::format("%{:02X}", c);
  }
  return with_log ? uri : uri + "?immutable=1";
}

// SQLite fills what a cut took from the last page with zeros, which would pass for points. These methods fail instead.
struct StrictFileMethods : sqlite3_io_methods {
  void Install(sqlite3* database) {
    sqlite3_file* file = nullptr;
    CheckSqlite(sqlite3_file_control(database, "main", SQLITE_FCNTL_FILE_POINTER, static_cast<void*>(&file)));
    static_cast<sqlite3_io_methods&>(*this) = *file->pMethods;
    lenient_read = std::exchange(xRead, Read);
    file->pMethods = this;
  }

  static int Read(sqlite3_file* file, void* out, int size, sqlite3_int64 position) {
    const int code = static_cast<const StrictFileMethods*>(file->pMethods)->lenient_read(file, out, size, position);
    return code == SQLITE_IOERR_SHORT_READ ? SQLITE_CORRUPT : code;
  }

  decltype(xRead) lenient_read = nullptr;
};

Database OpenDatabase(const std::filesystem::path& path) {
  std::error_code no_log;
  const bool with_log = std::filesystem::file_size(path.native() + "-wal", no_log) > 0 && !no_log;
  const std::string uri = DatabaseUri(path, with_log);
  sqlite3* handle = nullptr;
  const int code = sqlite3_open_v2(uri.c_str(), &handle, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, nullptr);
  const auto methods = std::make_shared<StrictFileMethods>();
  Database database(handle, [methods](sqlite3* open) { sqlite3_close_v2(open); });
  CheckSqlite(code);
  methods->Install(handle);
  // A file from outside must not run queries of its own.
  sqlite3_db_config(handle, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
  sqlite3_db_config(handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  sqlite3_drop_modules(handle, nullptr);
  // Nothing is written, but with this SQLite accepts a file that is shorter than its header says.
  sqlite3_db_config(handle, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);
  sqlite3_exec(handle, "PRAGMA cell_size_check = ON", nullptr, nullptr, nullptr);
  return database;
}

// Rows in the order of their ids, which come first.
class Rows {
 public:
  Rows(const Database& database, const std::string& query) {
    if (sqlite3_prepare_v2(database.get(), query.c_str(), -1, &statement_, nullptr) != SQLITE_OK) {
      Fail("this SQLite file is damaged or not a ROS 2 bag: {}", sqlite3_errmsg(database.get()));
    }
  }
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  ~Rows() { sqlite3_finalize(statement_); }

  bool Next() {
    const int code = sqlite3_step(statement_);
    if (code == SQLITE_DONE) return false;
    if (code != SQLITE_ROW) CheckSqlite(code);
    // In a damaged file a page can come again and again.
    if (Integer(0) <= last_id_) Fail("the rows are out of order");
    last_id_ = Integer(0);
    return true;
  }

  int64_t Integer(int column) const { return sqlite3_column_int64(statement_, column); }

  std::string Name(int column) const {
    const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement_, column));
    CheckLimit(sqlite3_column_bytes(statement_, column), kMaxNameBytes, "bytes in a name");
    return text == nullptr ? "" : text;
  }

 private:
  sqlite3_stmt* statement_ = nullptr;
  int64_t last_id_ = INT64_MIN;
};

// A message's bytes, which SQLite copies to where they are wanted only when they are.
class BlobSource final : public ByteSource {
 public:
  BlobSource(Database database, int64_t row) : database_(std::move(database)), row_(row) {}
  BlobSource(const BlobSource&) = delete;
  BlobSource& operator=(const BlobSource&) = delete;
  ~BlobSource() override { sqlite3_blob_close(blob_); }

  void Read(uint64_t position, std::span<char> out) override {
    if (blob_ == nullptr) CheckSqlite(sqlite3_blob_open(database_.get(), "main", "messages", "data", row_, 0, &blob_));
    CheckSqlite(sqlite3_blob_read(blob_, out.data(), out.size(), position));
  }

 private:
  Database database_;
  int64_t row_;
  sqlite3_blob* blob_ = nullptr;
};

class SqliteBag final : public Container {
 public:
  explicit SqliteBag(const std::filesystem::path& path) : database_(OpenDatabase(path)) {
    // The header has the page size and the number of pages, big-endian.
    const ByteReader file = ByteReader::OpenFile(path);
    const uint64_t page_size = __builtin_bswap16(file.After(16).Read<uint16_t>());
    const uint64_t pages = __builtin_bswap32(file.After(28).Read<uint32_t>());
    cut_ = file.remaining() < pages * (page_size == 1 ? 65536 : page_size);
  }

  std::string_view format() const override { return "ROS 2 bag (SQLite)"; }

  Index ReadIndex() override {
    Index index;
    Rows topics(database_, "SELECT rowid, id, name, type, serialization_format FROM topics ORDER BY rowid");
    while (topics.Next()) {
      index.channels[topics.Integer(1)] = {topics.Name(2), topics.Name(3), EncodingNamed(topics.Name(4))};
    }
    // By id and not by time: the index of times may be absent or beyond a cut, and sorting would load every message.
    Rows rows(database_, "SELECT rowid, topic_id, timestamp FROM messages ORDER BY rowid");
    const bool sound = UntilError([&] {
      while (rows.Next()) {
        if (index.blocks.empty() || index.blocks.back().size == kRowsPerBlock) {
          index.blocks.push_back({.position = static_cast<uint64_t>(rows.Integer(0))});
        }
        ++index.blocks.back().size;
        index.Add(rows.Integer(1), rows.Integer(2));
      }
    });
    index.cut = cut_ || !sound;
    return index;
  }

  void ReadBlock(const Block& block, std::vector<Record>& records) override {
    Rows rows(database_, fmt::format("SELECT rowid, topic_id, timestamp, length(data) FROM messages WHERE rowid >= {} "
                                     "ORDER BY rowid LIMIT {}",
                                     static_cast<int64_t>(block.position), block.size));
    while (rows.Next()) {
      records.push_back({static_cast<uint32_t>(rows.Integer(1)), rows.Integer(2),
                         ByteReader(std::make_shared<BlobSource>(database_, rows.Integer(0)), rows.Integer(3))});
    }
  }

 private:
  Database database_;
  bool cut_ = false;
};

}  // namespace

std::unique_ptr<Container> OpenSqliteBag(const std::filesystem::path& path) {
  return std::make_unique<SqliteBag>(path);
}

}  // namespace fleetlio::recording
