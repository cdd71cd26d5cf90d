# shellcheck shell=bash
# Task: fuzz [TARGET] [SECONDS]  fuzz one parser or a track's requests, or all at once, under ASan and UBSan (default: all 600)
source tools/dev/common.sh

targets=(ros1_bag mcap sqlite_bag points text cloud compact packed requests)
seconds=600
for argument in "$@"; do
  if [[ $argument =~ ^[1-9][0-9]*$ ]]; then
    seconds=$argument
  elif [[ " ${targets[*]} " == *" $argument "* ]]; then
    targets=("$argument")
  elif [[ $argument != all ]]; then
    echo "Usage: ./dev fuzz [TARGET] [SECONDS], where TARGET is one of: all ${targets[*]}" >&2
    exit 2
  fi
done

need_python test
tree=build-asan
build_sanitized asan fuzzer request_fuzzer

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
PYTHONPATH=tests/client/recording python tests/fuzz/seeds.py "$scratch/seeds"
mkdir -p $tree/{findings,logs}

# The corpus lasts from run to run. A failing input is left in findings/, and the program replays a file given to it.
fuzz() {
  local log=$tree/logs/$1.log result=clean TIMEFORMAT='wall %0R s, user %0U s, system %0S s' times
  local program=(fuzzer "--target=$1")
  [[ $1 != requests ]] || program=(request_fuzzer -max_len=512 -len_control=0)
  mkdir -p "$tree/corpus/$1" "$scratch/seeds/$1"
  times=$({ time TMPDIR=$scratch UBSAN_OPTIONS=print_stacktrace=1 "$tree/tests/fuzz/${program[0]}" "${program[@]:1}" \
    -max_total_time="$seconds" -timeout=120 -rss_limit_mb=4096 -print_funcs=0 -print_final_stats=1 \
    -artifact_prefix="$tree/findings/$1-" "$tree/corpus/$1" "$scratch/seeds/$1" >"$log" 2>&1; } 2>&1) ||
    result="FAILED, see $log"
  echo "$1: $result; $times; $(sed -n 's/^stat::number_of_executed_units: *//p' "$log") executions"
  [[ $result == clean ]]
}

runs=()
for target in "${targets[@]}"; do
  fuzz "$target" &
  runs+=($!)
done
status=0
for run in "${runs[@]}"; do wait "$run" || status=1; done
exit $status
