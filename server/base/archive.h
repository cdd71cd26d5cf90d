#pragma once

#include <string>
#include <string_view>
#include <type_traits>

namespace fleetlio {

// Writes an object's state to bytes, or reads it back. One `void Serialize(Archive& archive) { archive(a, b, c); }`
// serves both ways, so the two cannot drift apart. Whoever stores the bytes gives them a version.
class Archive {
 public:
  static Archive Writing(std::string& bytes) { return Archive(&bytes, {}); }
  // Reading past the end throws std::runtime_error.
  static Archive Reading(std::string_view bytes) { return Archive(nullptr, bytes); }

  bool reading() const { return written_ == nullptr; }

  template <class... Values>
  void operator()(Values&... values) {
    (Transfer(values), ...);
  }

 private:
  Archive(std::string* written, std::string_view unread) : written_(written), unread_(unread) {}

  void TransferBytes(void* bytes, size_t size);
  size_t TransferSize(size_t size);

  template <class T>
  void Transfer(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      TransferBytes(&value, sizeof value);
    } else if constexpr (requires { value.Serialize(*this); }) {
      value.Serialize(*this);
    } else if constexpr (requires { value.has_value(); }) {
      if (TransferSize(value.has_value() ? 1 : 0) == 0) return value.reset();
      Transfer(value ? *value : value.emplace());
    } else if constexpr (requires { value.coeffs(); }) {
      Transfer(value.coeffs());
    } else if constexpr (requires { value.rows(); }) {
      if constexpr (T::SizeAtCompileTime < 0) {
        const size_t rows = TransferSize(value.rows());
        value.resize(rows, TransferSize(value.cols()));
      }
      TransferBytes(value.data(), value.size() * sizeof *value.data());
    } else {
      if constexpr (requires { value.resize(0); }) value.resize(TransferSize(value.size()));
      if constexpr (requires { value.data(); } && std::is_arithmetic_v<typename T::value_type>) {
        TransferBytes(value.data(), value.size() * sizeof *value.data());
      } else {
        for (auto& element : value) Transfer(element);
      }
    }
  }

  std::string* written_;
  std::string_view unread_;
};

}  // namespace fleetlio
