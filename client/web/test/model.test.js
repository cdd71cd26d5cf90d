// The limits that no test in a browser reaches in reasonable time. tests/client/web/test_viewer_model.py runs this.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Vector3 } from "three";

import { PointTree } from "../src/model/point_tree.ts";
import { Trail } from "../src/model/trail.ts";

const UTM = { x: 691_234.567, y: 5_334_567.891, z: 512.345 };

/** A level square of points 0.125 m apart, in a seeded order. */
function floor(side, seed) {
  const places = Array.from({ length: side * side }, (_, index) => [(seed = (seed * 48_271) % 0x7fffffff), index]);
  const order = places.sort(([a], [b]) => a - b).map(([, index]) => index);
  const [x, y] = [order.map((index) => (index % side) / 8), order.map((index) => Math.floor(index / side) / 8)];
  return { origin: UTM, x, y, z: order.map(() => 0), intensity: order };
}

function pointsIn(nodes) {
  return [...nodes].flatMap((node) => {
    if (!node) return [];
    const own = Array.from({ length: node.count }, (_, index) => node.values.subarray(4 * index));
    const points = own.map(([x, y, , id]) => ({ x: node.x + x - UTM.x, y: node.y + y - UTM.y, id }));
    return [...points, ...pointsIn(node.children)];
  });
}

test("a tree keeps each point once and to the millimetre, however often and in whatever order it comes", () => {
  const tree = new PointTree();
  for (const seed of [1, 2, 3]) tree.add(floor(150, seed), Infinity);
  tree.add({ origin: UTM, x: [NaN, Infinity], y: [0, 0], z: [0, 0], intensity: [] }, Infinity);
  const points = pointsIn(tree.roots.values());
  assert.deepEqual([tree.count, points.length, new Set(points.map(({ id }) => id)).size], Array(3).fill(150 * 150));
  assert.ok(points.every(({ x, y, id }) => Math.hypot(x - (id % 150) / 8, y - Math.floor(id / 150) / 8) < 0.001));
});

test("beyond its limit a tree is thinned everywhere, and left with no hole", () => {
  const tree = new PointTree();
  tree.add(floor(160, 1), 5000);
  const points = pointsIn(tree.roots.values());
  assert.equal(points.length, tree.count);
  assert.ok(tree.count <= 5000);
  assert.equal(
    new Set(points.map(({ x, y }) => [Math.floor(x / 2 + 0.01), Math.floor(y / 2 + 0.01)].join())).size,
    100,
  );
});

test("a long trail stays bounded, and keeps its start and its breaks", () => {
  const trail = new Trail();
  for (let step = 0; step < 100_000; step++) {
    const segment = step < 30_001 ? 0 : 1;
    trail.add({ timeNs: BigInt(step) * 100_000_000n, segment, position: new Vector3(step / 4, 0, 0), isLost: false });
  }
  assert.ok(trail.steps.length < 10_000);
  assert.deepEqual(
    trail.steps.filter(({ isJump }) => isJump).map(({ position }) => 4 * position.x),
    [0, 30_001],
  );
});
