# shellcheck shell=bash
# Task: generate [--check]   write the clients' generated code from proto/, or with --check fail if it is stale
source tools/dev/common.sh

need_packages generate
need_python generate
need_npm client/typescript
need_go

# The folders that hold generated files and nothing else.
generated=(
  client/go/fleetliov1
  client/python/fleetlio/v1
  client/typescript/src/generated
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

generate_typescript() {
  /usr/bin/protoc -I proto --plugin=client/typescript/node_modules/.bin/protoc-gen-es \
    --es_out="$fresh/client/typescript/src/generated" --es_opt=target=ts,import_extension=js "${protos[@]}"
}

# The import path is given here and not in the protos, so that a fork can have its own.
generate_go() {
  local module options proto plugin
  module=$(go -C client/go list -m)
  options=module=$module
  for proto in "${protos[@]}"; do options+=",M${proto#proto/}=$module/fleetliov1"; done
  for plugin in go go-grpc; do
    /usr/bin/protoc -I proto "--${plugin}_out=$options:$fresh/client/go" "${protos[@]}" \
      --plugin="protoc-gen-$plugin=$(go -C client/go tool -modfile=tools.mod -n "protoc-gen-$plugin")"
  done
}

generate_python
generate_typescript
generate_go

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
