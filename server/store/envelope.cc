#include "server/store/envelope.h"

#include <zstd.h>

#include <memory>
#include <new>

namespace fleetlio {
namespace {

// Higher levels gain almost nothing on coordinates.
constexpr int kCompressionLevel = 1;
// The most that the databases take in one value, so that a damaged size cannot ask for all the memory.
constexpr size_t kMaxUnsealedBytes = size_t{1} << 30;

// The thread's own: making one costs more than sealing a small value.
ZSTD_CCtx* Compressor() {
  thread_local std::unique_ptr<ZSTD_CCtx, size_t (*)(ZSTD_CCtx*)> context(nullptr, ZSTD_freeCCtx);
  if (context == nullptr) {
    context.reset(ZSTD_createCCtx());
    if (context == nullptr) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, kCompressionLevel);
    ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  }
  return context.get();
}

}  // namespace

std::string Seal(std::string_view bytes) {
  const size_t room = ZSTD_compressBound(bytes.size());
  const auto sealed = std::make_unique_for_overwrite<char[]>(room);
  const size_t size = ZSTD_compress2(Compressor(), sealed.get(), room, bytes.data(), bytes.size());
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();  // With room for the worst case, nothing else can fail.
  return {sealed.get(), size};
}

std::optional<std::string> Unseal(std::string_view sealed) {
  const auto size = ZSTD_getFrameContentSize(sealed.data(), sealed.size());  // Its error values are huge too.
  if (size > kMaxUnsealedBytes) return std::nullopt;
  std::string bytes(size, '\0');
  if (ZSTD_decompress(bytes.data(), size, sealed.data(), sealed.size()) != size) return std::nullopt;
  return bytes;
}

bool Unseal(std::string_view sealed, google::protobuf::MessageLite& message) {
  const std::optional<std::string> bytes = Unseal(sealed);
  if (bytes && message.ParseFromString(*bytes)) return true;
  message.Clear();
  return false;
}

}  // namespace fleetlio
