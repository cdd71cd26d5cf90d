import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test, type TestContext } from "node:test";

import { Client, type ClientOptions, type Track, type TrackSettings, v1 } from "../src/index.js";
import { send } from "./replay.js";

const { FLEETLIO_SERVER: address = "", FLEETLIO_RECORDING: recording = "" } = process.env;
const needsServer = { skip: !address && "needs a server: run pytest tests/client/typescript_go" };

function connect(t: TestContext, options?: ClientOptions): Client {
  const client = new Client(address, options);
  t.after(client.close.bind(client));
  return client;
}

async function record(client: Client, settings?: TrackSettings): Promise<[Track, v1.TrackSummary]> {
  const track = await client.startTrack(settings);
  for (const line of readFileSync(recording, "utf8").trim().split("\n")) await send(track, line);
  return [track, await track.finish()];
}

async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const list: Item[] = [];
  for await (const item of items) list.push(item);
  return list;
}

test("everything can be sent before anything is read", needsServer, async (t) => {
  const client = connect(t);
  const outputs = { predictedStates: true, registeredSweepResolutionM: 0.05 };
  const [track, summary] = await record(client, { resendBufferBytes: 1n << 20n, outputs });
  const times = (await collect(track)).flatMap(({ output }) =>
    output.case === "state" && output.value.kind === v1.StateKind.CORRECTED ? [output.value.timeNs] : [],
  );
  assert.ok(times.length > 30 && times.length === Number(summary.poses));
  await assert.rejects(track.sendImu({}), { code: "FAILED_PRECONDITION" });

  const { trackId } = track.started;
  const stored = await collect(client.trajectory({ trackId }));
  assert.deepEqual(
    stored.map((pose) => pose.timeNs),
    times,
  );
  const isListed = async () => (await client.listTracks()).some((info) => info.trackId === trackId);
  assert.ok(await isListed());
  await client.deleteTrack(trackId);
  assert.ok(!(await isListed()));
});

test("a track that is never read finishes, and a late reader is told", needsServer, async (t) => {
  const [track] = await record(connect(t, { maxUnreadBytes: 1000 }));
  await assert.rejects(collect(track), { code: "DATA_LOSS" });
  assert.equal((await collect(track)).at(-1)?.output.case, "summary");
});

test("errors have a code and name the cause", needsServer, async (t) => {
  const client = connect(t);
  await assert.rejects(client.startTrack({ estimator: "guesswork" }), {
    code: "INVALID_ARGUMENT",
    message: /guesswork/,
  });
  await assert.rejects(client.startTrack({ resume: true }), { code: "INVALID_ARGUMENT" });
  await assert.rejects(client.deleteTrack("nobody"), { name: "FleetlioError", code: "NOT_FOUND" });

  const track = await client.startTrack();
  await assert.rejects(track.sendCloud({ timeNs: 1n << 63n }), /int64/);
  assert.equal((await track.finish()).sweeps, 0n);
});

test("a signal ends a wait, or the track that it started", needsServer, async (t) => {
  const client = connect(t);
  const life = new AbortController();
  const track = await client.startTrack({}, { signal: life.signal });
  await assert.rejects(collect(track.outputs({ signal: AbortSignal.timeout(1) })), { name: "TimeoutError" });
  await assert.rejects(collect(client.watch({}, { signal: AbortSignal.timeout(100) })), { name: "TimeoutError" });
  await track.sendImu({});
  life.abort();
  await assert.rejects(track.finish(), { name: "AbortError" });
  await assert.rejects(client.capabilities({ signal: life.signal }), { name: "AbortError" });
});

test("closing a client ends its tracks and watches", needsServer, async (t) => {
  const client = connect(t);
  const track = await client.startTrack();
  const events = client.watch();
  await events.next();
  client.close();
  for (const attempt of [
    () => collect(events),
    () => collect(track),
    () => client.startTrack(),
    () => client.listMaps(),
  ]) {
    await assert.rejects(attempt, { code: "CANCELLED" });
  }
});

test("an operator's hint reaches a track in a saved map", needsServer, async (t) => {
  const client = connect(t);
  const [mapper] = await record(client, { recordMap: true });
  const saved = await client.saveMap(mapper.started.trackId, "yard");
  const track = await client.startTrack({ localizeIn: saved.map });
  const hint = { mapFromImu: { translation: {} }, radiusM: 3 };
  await client.sendPoseHint(track.started.trackId, hint);

  // The hint is the only input, so an acknowledgement shows that it went back.
  let offered: v1.PoseHint | undefined;
  for await (const { output } of track) {
    if (output.case === "offeredHint") offered = output.value;
    if (output.case === "acknowledgement" && output.value.inputSequence === 1n) break;
  }
  assert.equal(offered?.radiusM, 3);
  await track.sendPoseHint(hint);
  await track.finish();
});

test("an imported map comes back to the millimetre", needsServer, async (t) => {
  const client = connect(t);
  const count = 70_000;
  const at = (i: number) => [500_000.123 + Math.floor(i / 10), 5_400_000.456 + (i % 10), -3];
  const points = { xyz: new Float64Array(3 * count), intensity: new Float32Array(count).fill(9) };
  for (let i = 0; i < count; i++) points.xyz.set(at(i), 3 * i);
  const nowhere = { xyz: Float64Array.of(NaN, 0, 0), intensity: Float32Array.of(0) };
  const imported = await client.importMap("utm", [points, nowhere]);
  assert.equal(imported.skippedPoints, 1n);

  const found = new Set<number>();
  for await (const { info, xyz, intensity } of client.exportMap({ map: imported.info.map })) {
    assert.equal(info.points, BigInt(count));
    intensity.forEach((value, j) => {
      const i = 10 * Math.floor(xyz[3 * j] - 500_000) + Math.floor(xyz[3 * j + 1] - 5_400_000);
      if (value === 9 && at(i).every((x, axis) => Math.abs(x - xyz[3 * j + axis]) < 1e-3)) found.add(i);
    });
  }
  assert.equal(found.size, count);

  function* broken() {
    yield { ...nowhere, xyz: Float64Array.of(1, 2, 3) };
    throw new Error("The file ends early.");
  }
  await assert.rejects(client.importMap("utm", broken()), /ends early/);
  await assert.rejects(client.importMap("", points), { code: "INVALID_ARGUMENT" });
  assert.equal((await client.listMaps("utm")).length, 1);
  assert.equal(await client.deleteMap("utm"), 1);
  await assert.rejects(collect(client.exportMap({ map: { name: "utm" } })), { code: "NOT_FOUND" });
});
