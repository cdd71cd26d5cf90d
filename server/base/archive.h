#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace fleetlio {

class PieceKeeper;

// The piece that some data was last saved in. Whoever changes the data resets it.
struct PieceId {
  uint64_t number = 0;
};

// Writes an object's state to bytes, reads it back, or measures it. One
// `void Serialize(Archive& archive) { archive(a, b, c); }` serves all three, so they cannot drift apart. Whoever stores
// the bytes gives them a version.
class Archive {
 public:
  using Contents = absl::FunctionRef<void(Archive&)>;

  // Rises when any Serialize changes after a release. That one then asks `version()` which form it is reading.
  static constexpr uint32_t kVersion = 1;

  static Archive Writing(std::string& bytes, PieceKeeper* pieces = nullptr);
  // Reading past the end throws std::runtime_error.
  static Archive Reading(std::string_view bytes, uint32_t version = kVersion, PieceKeeper* pieces = nullptr);
  // Adds to `bytes` about how much memory the state takes, in a time that does not depend on its arrays' lengths.
  static Archive Measuring(size_t& bytes);

  bool reading() const { return written_ == nullptr && !measuring(); }
  bool measuring() const { return measured_ != nullptr; }
  uint32_t version() const { return version_; }
  bool exhausted() const { return unread_.empty(); }

  template <class... Values>
  void operator()(Values&... values) {
    (Transfer(values), ...);
  }

  // A number that takes a byte for each seven bits that it needs.
  void Compactly(uint64_t& number);

  // Transfers whether there is a value, and returns that. Reading makes a blank one from the arguments.
  template <class T, class... Arguments>
  bool Has(std::optional<T>& value, Arguments&&... arguments) {
    if (TransferSize(value ? 1 : 0) == 0) {
      value.reset();
    } else if (reading()) {
      value.emplace(std::forward<Arguments>(arguments)...);
    }
    return value.has_value();
  }

  // For large data that seldom changes. In a checkpoint it is a piece, which is written only if `id` names none yet.
  void InPiece(PieceId& id, Contents contents);
  // Whether InPiece would write nothing.
  bool Holds(PieceId id) const;

  // While measuring, for state that knows its own size.
  void Count(size_t bytes) { *measured_ += bytes; }

 private:
  Archive() = default;

  void TransferBytes(void* bytes, size_t size);
  void TransferNumbers(void* numbers, size_t count, size_t width);
  size_t TransferSize(size_t size);

  template <class T>
  void Transfer(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      TransferBytes(&value, sizeof value);
    } else if constexpr (requires { value.Serialize(*this); }) {
      value.Serialize(*this);
    } else if constexpr (requires { value.has_value(); }) {
      if (Has(value)) Transfer(*value);
    } else if constexpr (requires { value.coeffs(); }) {
      Transfer(value.coeffs());
    } else if constexpr (requires { value.rows(); }) {
      if constexpr (T::SizeAtCompileTime < 0) {
        const size_t rows = TransferSize(value.rows());
        value.resize(rows, TransferSize(value.cols()));
      }
      TransferBytes(value.data(), value.size() * sizeof *value.data());
    } else {
      TransferSequence(value);
    }
  }

  template <class Sequence>
  void TransferSequence(Sequence& sequence) {
    using Element = typename Sequence::value_type;
    if constexpr (requires { sequence.resize(0); }) sequence.resize(TransferSize(sequence.size()));
    if constexpr (requires { sequence.data(); } && std::is_arithmetic_v<Element>) {
      TransferNumbers(sequence.data(), sequence.size(), sizeof(Element));
    } else if (measuring() && std::is_trivially_destructible_v<Element>) {
      Count(sequence.size() * sizeof(Element));
    } else {
      for (Element& element : sequence) Transfer(element);
    }
  }

  std::string* written_ = nullptr;
  size_t* measured_ = nullptr;
  std::string_view unread_;
  uint32_t version_ = kVersion;
  PieceKeeper* pieces_ = nullptr;
};

// Where an archive's pieces go, or come from.
class PieceKeeper {
 public:
  virtual ~PieceKeeper() = default;

  virtual bool Holds(PieceId id) const = 0;
  virtual void Transfer(Archive& head, PieceId& id, Archive::Contents contents) = 0;
};

}  // namespace fleetlio
