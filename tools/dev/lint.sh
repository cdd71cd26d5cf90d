# shellcheck shell=bash
# Task: lint [PATH...]       check formatting, lint and types, of everything or of what is under the paths
source tools/dev/common.sh

need_packages lint
need_python lint test
build fleetlio_rpc # clang-tidy needs the generated headers and the compile commands

paths=("${@:-.}")
files() {
  git ls-files --cached --others --exclude-standard -- "${paths[@]}" | grep -E "$1" || true
}

files '\.(c|cc|h)$' | xargs -r clang-format --dry-run --Werror
files '\.sh$|^dev$|^\.ci/run$' | xargs -r shellcheck --external-sources
files '\.py$' | xargs -r ruff format --check --quiet
files '\.py$' | xargs -r ruff check --quiet
mypy
for folder in client/typescript client/web; do
  [[ $(files "^$folder/") ]] || continue
  need_npm "$folder"
  npm run --prefix "$folder" --silent lint
done
if [[ $(files '^client/go/') ]]; then
  need_go
  gofmt -d client/go
  go -C client/go vet ./...
fi
buf lint proto
buf format --diff --exit-code proto
./dev generate --check
python tools/dev/tidy.py "${paths[@]}"
echo "Lint is clean."
