# shellcheck shell=bash
# Task: demo [RECORDING]     track a simulated drive, or your recording; further arguments go to `fleetlio run`
source tools/dev/common.sh

build product
fleetlio=$PWD/build/bin/fleetlio
demo=$PWD/build/demo

if (($# == 0)); then
  "$fleetlio" simulate --out "$demo"
  set -- "$demo/recording.bag"
  truth=$demo/ground_truth.tum
else
  truth=${1%.*}.gt.tum
fi

cd "$CALLER_DIR"
"$fleetlio" run "$@" --out "$demo/out"

# Prints one number of the JSON on standard input, which has a member on each line.
figure() {
  sed -n "s/^  \"$1\": \([-+.0-9e]*\),\?$/\1/p"
}

export LC_ALL=C
echo
if [[ -f $truth ]]; then
  errors=$("$fleetlio" eval "$demo/out/trajectory.tum" "$truth" --json)
  printf 'Error:    %.4f m over a path of %.0f m (ATE, RMSE)\n' \
    "$(figure ate_rmse_m <<<"$errors")" "$(figure path_length_m <<<"$errors")"
else
  echo "Error:    unknown, as there is no ground truth in $truth"
fi
summary=$(<"$demo/out/summary.json")
printf 'Speed:    %.2f ms of CPU a sweep; %.0f s of data took %.1f s\n' "$(figure cpu_ms_per_sweep <<<"$summary")" \
  "$(figure duration_s <<<"$summary")" "$(figure wall_time_s <<<"$summary")"
echo "Outputs:  $demo/out (open report.html)"
