# shellcheck shell=bash
# Task: generate [--check]   write the clients' generated code from proto/, or with --check fail if it is stale
source tools/dev/common.sh

need_packages generate
need_python generate

# The folders that hold generated files and nothing else.
generated=(
  client/python/fleetlio/v1
)

# Each language writes its folders beneath $fresh, at the paths that they have in the project.
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
for folder in "${generated[@]}"; do mkdir -p "$fresh/$folder"; done
protos=(proto/fleetlio/v1/*.proto)

# Debian's protoc is old enough to write code without a version check, which runs on protobuf 3.20 and all later ones.
generate_python() {
  local out=$fresh/client/python services
  mapfile -t services < <(grep -l '^service ' "${protos[@]}")
  /usr/bin/protoc -I proto --python_out="$out" --mypy_out="quiet:$out" "${protos[@]}"
  /usr/bin/protoc -I proto --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin --grpc_out="$out" \
    --mypy_grpc_out="quiet:$out" "${services[@]}"
  echo '"""The messages and stubs of the API. Written by ./dev generate."""' >"$out/fleetlio/v1/__init__.py"
}

generate_python

for folder in "${generated[@]}"; do
  if [[ ${1:-} != --check ]]; then
    rm -rf "$folder"
    mkdir -p "$(dirname "$folder")"
    cp -r "$fresh/$folder" "$folder"
  elif ! diff --recursive --brief --exclude=__pycache__ "$folder" "$fresh/$folder" >&2; then
    echo "$folder is stale. Run ./dev generate." >&2
    exit 1
  fi
done
