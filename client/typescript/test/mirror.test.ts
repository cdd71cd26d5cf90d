import assert from "node:assert/strict";
import { test } from "node:test";
import { deflateSync } from "node:zlib";

import { create } from "@bufbuild/protobuf";

import { addedPoints, createCloud, MapMirror, v1 } from "../src/index.js";
import { seededRandom } from "./random.js";

function packed(count: number, ...bytes: number[]): v1.MapDelta {
  const data = deflateSync(Uint8Array.from(bytes));
  const packedAdded = { origin: { x: 500_000 }, stepM: 0.5, intensityStep: 2, count, data };
  return create(v1.MapDeltaSchema, { revision: 1n, packedAdded });
}

function positions(mirror: MapMirror): string[] {
  const { xyz } = mirror.points();
  return Array.from({ length: mirror.size }, (_, i) => xyz.subarray(3 * i, 3 * i + 3).join()).sort();
}

test("packed points are differences in columns", () => {
  assert.deepEqual(addedPoints(packed(2, 2, 3, 0x80, 1, 0, 1, 1, 6, 2)), {
    xyz: Float64Array.of(500_000.5, 32, -0.5, 499_999.5, 32, -1),
    intensity: Float32Array.of(6, 8),
  });
});

test("a damaged or misplaced delta changes nothing", () => {
  const unequal = create(v1.MapDeltaSchema, { revision: 1n, added: { x: [1] } });
  const misplaced = create(v1.MapDeltaSchema, { revision: 2n });
  const mirror = new MapMirror();
  for (const delta of [unequal, misplaced, packed(1, 0, 0, 0), packed(1, 0, 0, 0, 0, 0), packed(2 ** 32 - 1, 0)]) {
    assert.throws(mirror.apply.bind(mirror, delta), { code: "DATA_LOSS" });
  }
  mirror.apply(packed(1, 0, 0, 0, 0));
  assert.deepEqual(positions(mirror), ["500000,0,0"]);
});

test("a mirror holds what a plain list would", () => {
  const below = seededRandom(2);
  const near = () => [below(24) - 12, below(24) - 12, below(24) - 12];
  const vector = ([x, y, z]: number[]) => ({ x, y, z });
  const [mirror, keeper] = [new MapMirror(), new MapMirror({ keepEverything: true })];
  const all: number[][] = [];
  let working: number[][] = [];
  for (let revision = 1; revision <= 200; revision++) {
    const [points, low, edge] = [Array.from({ length: 50 }, near), near(), [1, 4, 7, Infinity][revision % 4]];
    const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point[axis]));
    const removed = [{ min: vector(low), max: vector(low.map((start) => start + edge)) }];
    const cleared = revision === 100;
    const delta = create(v1.MapDeltaSchema, { revision: BigInt(revision), cleared, added: { x, y, z }, removed });
    mirror.apply(delta);
    keeper.apply(delta);
    all.push(...points);
    working = [...(cleared ? [] : working), ...points].filter((point) =>
      point.some((value, axis) => value < low[axis] || value >= low[axis] + edge),
    );
  }
  assert.deepEqual(positions(mirror), [...new Set(working.map(String))].sort());
  assert.deepEqual(positions(keeper), [...new Set(all.map(String))].sort());
});

test("a cloud interleaves its lists, which must fit each other", () => {
  const { encoding } = createCloud(1n, { xyz: [1, 2, 3, 4, 5, 6], intensity: [7, 8], timeS: [0, 0.5] });
  assert.ok(encoding.case === "raw");
  assert.equal(
    encoding.value.fields.map(({ name, offset }) => name + String(offset)).join(),
    "x0,y4,z8,intensity12,time16",
  );
  assert.deepEqual([...new Float32Array(encoding.value.data.buffer)], [1, 2, 3, 7, 0, 4, 5, 6, 8, 0.5]);
  assert.throws(() => createCloud(1n, { xyz: [1, 2, 3], timeS: [] }), { code: "INVALID_ARGUMENT" });
});
