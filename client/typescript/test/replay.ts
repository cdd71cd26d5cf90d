// Feeds tests with requests that are written as lines of JSON.
import { fromJsonString } from "@bufbuild/protobuf";

import { type Track, v1 } from "../src/index.js";

export function parse(line: string): v1.TrackRequest["input"] {
  return fromJsonString(v1.TrackRequestSchema, line).input;
}

export async function send(track: Track, line: string): Promise<void> {
  const input = parse(line);
  if (input.case === "imu") await track.sendImu(input.value);
  if (input.case === "cloud") await track.sendCloud(input.value);
}
