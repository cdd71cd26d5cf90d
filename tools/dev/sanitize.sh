# shellcheck shell=bash
# Task: sanitize [asan|tsan] run the service's tests under ASan and UBSan, and its concurrency under TSan (default: both)
source tools/dev/common.sh

need_packages test
run_tests() {
  ctest --test-dir "build-$1/tests/$2" --parallel "$(nproc)" --output-on-failure --no-tests=error "${@:3}"
}

for kind in "${@:-asan tsan}"; do
  [[ $kind =~ ^(asan|tsan|asan\ tsan)$ ]] || { echo "Usage: ./dev sanitize [asan|tsan]" >&2 && exit 2; }
  if [[ $kind == *asan* ]]; then
    build_sanitized asan service_test tracks_test
    UBSAN_OPTIONS=print_stacktrace=1 run_tests asan service
  fi
  if [[ $kind == *tsan* ]]; then
    build_sanitized tsan tracks_test
    TSAN_OPTIONS="halt_on_error=1 suppressions=$PWD/tools/dev/tsan-suppressions.txt" run_tests tsan service/tracks
  fi
done
