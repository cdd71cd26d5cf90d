// Lets tests/client/typescript_go use this client. drivers.py there describes what it reads and writes.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

import { toJsonString } from "@bufbuild/protobuf";
import { status } from "@grpc/grpc-js";

import { Client, FleetlioError, MapMirror, v1 } from "../src/index.js";
import { parse, send } from "./replay.js";

type Settings = Partial<Record<"token" | "ca" | "cert" | "key", string>> & {
  address: string;
  reconnectForMs?: number;
  watch?: boolean;
};

function report(value: object): void {
  console.log(JSON.stringify(value));
}

async function track(client: Client, mirror: MapMirror): Promise<void> {
  const lines = createInterface(process.stdin)[Symbol.asyncIterator]();
  const first = parse(String((await lines.next()).value));
  const track = await client.startTrack(first.case === "start" ? first.value : {});
  const sendAll = async () => {
    let sent = 0;
    for await (const line of lines) {
      await send(track, line);
      report({ sent: ++sent });
    }
    await track.finish();
  };
  sendAll().catch(() => undefined); // The outputs tell how it went.
  for await (const response of track) {
    if (response.output.case === "mapDelta") mirror.apply(response.output.value);
    console.log(toJsonString(v1.TrackResponseSchema, response));
  }
}

async function watch(client: Client, mirror: MapMirror): Promise<void> {
  for await (const response of client.watch({ mapDeltas: true })) {
    const { event } = response;
    if (event.case === "mapDelta") mirror.apply(event.value);
    console.log(toJsonString(v1.WatchResponseSchema, response));
    if (event.case === "track" && event.value.status === v1.TrackStatus.FINISHED) break;
  }
}

const settings = JSON.parse(process.argv[2]) as Settings;
const [ca, cert, key] = [settings.ca, settings.cert, settings.key].map((path) => path && readFileSync(path));
try {
  const client = new Client(settings.address, { ...settings, tls: ca ? { ca, cert, key } : false });
  const mirror = new MapMirror();
  await (settings.watch ? watch : track)(client, mirror);
  report({ mirror: [...mirror.points().xyz] });
} catch (error) {
  if (!(error instanceof FleetlioError)) throw error;
  report({ error: { code: status[error.code], message: error.message } });
}
process.stdin.destroy(); // Nothing else may keep the process alive.
