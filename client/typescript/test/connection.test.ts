// No test here connects: a new client only checks its settings.
import assert from "node:assert/strict";
import { test } from "node:test";

import { CallError } from "../src/errors.js";
import { Client } from "../src/index.js";
import { isTransient } from "../src/transport.js";

const refused = { code: "INVALID_ARGUMENT" };

test("a token goes in clear only to this machine", () => {
  const token = "secret\n";
  for (const address of ["127.0.0.1:1", "127.8.0.1:1", "[::1]:1", "localhost:1", "unix:/a"]) {
    assert.doesNotThrow(() => new Client(address, { token }));
  }
  for (const address of ["192.0.2.1:1", "127.0.0.1.example:1", "localhost.example:1", "[2001:db8::1]:1"]) {
    assert.throws(() => new Client(address, { token }), { ...refused, message: /allowTokenInClear/ });
    assert.doesNotThrow(() => new Client(address, { token, allowTokenInClear: true }));
    assert.doesNotThrow(() => new Client(address, { token, tls: true }));
  }
});

test("unusable settings are refused", () => {
  assert.throws(() => new Client("localhost"), refused);
  assert.throws(() => new Client("http://localhost:1"), refused);
  assert.throws(() => new Client("localhost:1", { token: "two words" }), refused);
  assert.throws(() => new Client("localhost:1", { tls: { ca: "ca.pem" } }), refused);
  assert.throws(() => new Client("localhost:1", { tls: { cert: "-----BEGIN CERTIFICATE-----" } }), refused);
});

test("only what may pass is tried again", () => {
  for (const code of ["CANCELLED", "UNKNOWN", "INTERNAL", "UNIMPLEMENTED"] as const) {
    assert.ok(isTransient(new CallError(code, ""), true));
    assert.ok(!isTransient(new CallError(code, "", true), true));
  }
  assert.ok(isTransient(new CallError("UNAVAILABLE", "", true), true));
  assert.ok(isTransient(new CallError("RESOURCE_EXHAUSTED", "", true), false));
  assert.ok(!isTransient(new CallError("RESOURCE_EXHAUSTED", "", true), true));
  assert.ok(!isTransient(new CallError("UNAUTHENTICATED", ""), false));
});
