// Checks a JSON list of the Gateway API's resources, from standard input, and prints the kind of each that passes.
import { readFileSync } from "node:fs";

// The schemas let unknown fields pass. Those are the ones that a validator never reads.
function watched(value, path, unread) {
  if (typeof value !== "object") return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, member] of Object.entries(value)) {
    unread.add(`${path}.${key}`);
    copy[key] = watched(member, `${path}.${key}`, unread);
  }
  return new Proxy(copy, {
    get(target, key) {
      unread.delete(`${path}.${String(key)}`);
      return target[key];
    },
  });
}

for (const resource of JSON.parse(readFileSync(0, "utf8"))) {
  const { apiVersion, kind } = resource;
  const version = apiVersion.split("/")[1].replace("v", "V");
  const { validate } = await import(`@kubernetes-models/gateway-api/_schemas/IoK8sSigsGatewayApiApis${version}${kind}`);
  const unread = new Set();
  if (!validate(watched(resource, kind, unread))) throw new Error(JSON.stringify(validate.errors));
  if (unread.size > 0) throw new Error(`Unknown fields: ${[...unread].join(", ")}`);
  console.log(kind);
}
