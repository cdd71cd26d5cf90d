import assert from "node:assert/strict";
import { test } from "node:test";

import { fromBinary } from "@bufbuild/protobuf";

import { ResendBuffer } from "../src/buffer.js";
import { createCloud, v1 } from "../src/index.js";
import { seededRandom } from "./random.js";

const THREE_CLOUDS = 3000;
const cloud = createCloud(7n, { xyz: new Float32Array(270) });

/** Adds live inputs: c for a cloud, i for an IMU batch. */
function addAll(buffer: ResendBuffer, kinds: string): void {
  for (const kind of kinds) buffer.addLive(kind === "c" ? { case: "cloud", value: cloud } : { case: "imu", value: {} });
}

/** Spells what the call sends next, with d for a dropped cloud. */
function sendAll(buffer: ResendBuffer): string {
  let kinds = "";
  for (let next = buffer.next(); next; next = buffer.next()) {
    const { input } = fromBinary(v1.TrackRequestSchema, next.encoded);
    if (input.case === "droppedCloud") {
      assert.deepEqual([input.value.inputSequence, input.value.timeNs], [next.sequence, 7n]);
    }
    kinds += String(input.case)[0];
  }
  return kinds;
}

test("a full live buffer drops the oldest unsent cloud", () => {
  const buffer = new ResendBuffer(THREE_CLOUDS);
  addAll(buffer, "c");
  assert.equal(sendAll(buffer), "c");
  buffer.hangUp();
  addAll(buffer, "icicicic");
  buffer.rewind(1n);
  assert.equal(sendAll(buffer), "cididicic");
});

test("a buffer full of sent clouds drops the new one, but no IMU", () => {
  const buffer = new ResendBuffer(THREE_CLOUDS);
  addAll(buffer, "ccc");
  sendAll(buffer);
  addAll(buffer, "ici");
  assert.equal(sendAll(buffer), "idi");
});

test("a cloud that the server dropped is not sent again", () => {
  const buffer = new ResendBuffer(THREE_CLOUDS);
  addAll(buffer, "cic");
  sendAll(buffer);
  buffer.drop({ inputSequence: 3n, timeNs: 7n });
  buffer.rewind(2n);
  buffer.drop({ inputSequence: 1n, timeNs: 7n });
  assert.equal(sendAll(buffer), "id");
});

test("without a store, sent inputs are forgotten, and a resume that needs them fails", () => {
  const buffer = new ResendBuffer(THREE_CLOUDS);
  buffer.acknowledge({ inputSequence: 0n, storeProblem: "The disk is full." });
  for (let i = 0; i < 5; i++) {
    addAll(buffer, "c");
    assert.equal(sendAll(buffer), "c");
  }
  buffer.hangUp();
  addAll(buffer, "c");
  assert.throws(buffer.rewind.bind(buffer, 2n), { code: "DATA_LOSS" });
  buffer.rewind(3n);
  assert.equal(sendAll(buffer), "cccd");
});

test("a live buffer stays bounded, and sends every number in order", () => {
  const below = seededRandom(1);
  const buffer = new ResendBuffer(THREE_CLOUDS);
  let [added, sent, durable] = [0, 0, 0];
  for (let i = 0; i < 3000; i++) {
    const action = below(8);
    if (action === 0) {
      durable += below(sent - durable + 1);
      buffer.acknowledge({ inputSequence: BigInt(durable), storeProblem: "" });
    } else if (action === 1) {
      buffer.hangUp();
      buffer.rewind(BigInt(durable + 1));
      sent = durable;
    } else if (action < 4) {
      const kinds = sendAll(buffer);
      assert.equal(kinds.length, added - sent);
      assert.ok(kinds.replaceAll("d", "").length <= 3);
      sent = added;
    } else {
      addAll(buffer, "c");
      added++;
    }
  }
});
