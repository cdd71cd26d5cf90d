#include "server/store/postgres/connection.h"

#include <endian.h>

#include <vector>

namespace fleetlio::postgres {
namespace {

// PostgreSQL's numbers for types and formats.
constexpr Oid kBytea = 17;
constexpr Oid kBigint = 20;
constexpr Oid kInteger = 23;
constexpr int kBinary = 1;

int64_t FromBigEndian(std::string_view bytes) {
  uint64_t value = bytes.empty() || static_cast<int8_t>(bytes[0]) >= 0 ? 0 : UINT64_MAX;
  for (const unsigned char byte : bytes) value = value << 8 | byte;
  return static_cast<int64_t>(value);
}

sql::Rows RowsOf(const PGresult* result) {
  sql::Rows rows(PQntuples(result), sql::Row(PQnfields(result)));
  for (int row = 0; row < PQntuples(result); ++row) {
    for (int column = 0; column < PQnfields(result); ++column) {
      const std::string_view bytes(PQgetvalue(result, row, column), PQgetlength(result, row, column));
      if (const Oid type = PQftype(result, column); type == kBigint || type == kInteger) {
        rows[row][column].integer = FromBigEndian(bytes);
      } else {
        rows[row][column].bytes = bytes;
      }
    }
  }
  return rows;
}

}  // namespace

sql::Rows Connection::Run(std::string_view statement, std::span<const sql::Value> values) {
  const int count = static_cast<int>(values.size());
  std::vector<uint64_t> integers(count);
  std::vector<const char*> data(count);
  std::vector<int> sizes(count, sizeof(uint64_t));
  const std::vector<int> formats(count, kBinary);
  for (int i = 0; i < count; ++i) {
    if (const auto* const bytes = std::get_if<std::string_view>(&values[i])) {
      data[i] = bytes->empty() ? "" : bytes->data();
      sizes[i] = static_cast<int>(bytes->size());
    } else {
      integers[i] = htobe64(std::get<int64_t>(values[i]));
      data[i] = reinterpret_cast<const char*>(&integers[i]);
    }
  }
  const Link::Result result = Exchange([&] {
    const std::string& name = Prepare(statement, values);
    return link_->Await(
        PQsendQueryPrepared(link_->handle(), name.c_str(), count, data.data(), sizes.data(), formats.data(), kBinary));
  });
  return RowsOf(result.get());
}

void Connection::Execute(const std::string& script) {
  Exchange([&] { return link_->Await(PQsendQuery(link_->handle(), script.c_str())); });
}

void Connection::Begin(sql::Access access) {
  Execute(access == sql::Access::kRead ? "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
                                       : "BEGIN ISOLATION LEVEL READ COMMITTED");
}

// If this fails, the link is closed, which has the same effect.
void Connection::RollBack() noexcept {
  if (IsInTransaction()) StatusOf([this] { Execute("ROLLBACK"); }).IgnoreError();
}

// A link may have died while it lay idle. Nothing is changed outside a transaction, so there it is safe to start again.
Link::Result Connection::Exchange(absl::FunctionRef<Link::Result()> exchange) {
  for (bool was_idle = link_ && !IsInTransaction();; was_idle = false) {
    if (!link_) Connect();
    try {
      return exchange();
    } catch (const LinkLost&) {
      link_.reset();
      if (!was_idle) throw;
    } catch (...) {
      link_.reset();
      throw;
    }
  }
}

// The URL was good when the store was opened, so a refusal now is no fault of the caller's.
void Connection::Connect() {
  prepared_.clear();
  const absl::Status status = StatusOf([this] { link_.emplace(url_); });
  if (!status.ok()) throw StatusError(absl::StatusCode::kUnavailable, std::string(status.message()));
}

bool Connection::IsInTransaction() const { return link_ && PQtransactionStatus(link_->handle()) != PQTRANS_IDLE; }

const std::string& Connection::Prepare(std::string_view statement, std::span<const sql::Value> values) {
  if (const auto known = prepared_.find(statement); known != prepared_.end()) return known->second;
  std::vector<Oid> types;
  for (const sql::Value& value : values) types.push_back(std::holds_alternative<int64_t>(value) ? kBigint : kBytea);
  const auto& [text, name] = *prepared_.emplace(statement, std::to_string(prepared_.size())).first;
  link_->Await(
      PQsendPrepare(link_->handle(), name.c_str(), text.c_str(), static_cast<int>(types.size()), types.data()));
  return name;
}

}  // namespace fleetlio::postgres
