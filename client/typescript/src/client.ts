import type { MessageInitShape as Init } from "@bufbuild/protobuf";

import { type Call, encode } from "./call.js";
import { CallError } from "./errors.js";
import type { CallOptions, ClientOptions } from "./options.js";
import { chunksOf, type Points, pointsOf } from "./points.js";
import { Track, type TrackSettings } from "./track.js";
import { Transport } from "./transport.js";
import * as v1 from "./v1.js";

const tracking = v1.TrackingService.method;
const fleet = v1.FleetService.method;
const maps = v1.MapService.method;

/** Some of a stored map's points, with the description of the whole. */
export interface MapPart extends Points {
  info: v1.MapInfo;
}

/** Calls one server, or its replicas behind one address. */
export class Client {
  readonly #transport: Transport;
  readonly #maxUnreadBytes: number;

  /** The address is `HOST:PORT` or `unix:PATH`. The client connects on its first call. */
  constructor(address: string, options: ClientOptions = {}) {
    this.#transport = new Transport(address, options);
    this.#maxUnreadBytes = options.maxUnreadBytes ?? 256 << 20;
  }

  /** Cancels the client's calls, tracks and watches. */
  close(): void {
    this.#transport.close();
  }

  /** The server's estimators, map plugins, options and limits. */
  capabilities({ signal }: CallOptions = {}): Promise<v1.GetCapabilitiesResponse> {
    return this.#transport.ask(tracking.getCapabilities, [{}], signal);
  }

  /** Opens a track, and resolves once the server has confirmed it. The signal holds for the track's whole life. */
  startTrack(settings: TrackSettings = {}, { signal }: CallOptions = {}): Promise<Track> {
    return Track.open(this.#transport, settings, this.#maxUnreadBytes, signal);
  }

  /**
   * Follows tracks until the loop is left. It reconnects by itself. The events then begin anew: `started`, and for each
   * live track how it stands and a snapshot of its map. `trajectory` has the poses in between.
   */
  watch(
    request: Init<typeof v1.WatchRequestSchema> = {},
    { signal }: CallOptions = {},
  ): AsyncGenerator<v1.WatchResponse, void> {
    const encoded = encode(v1.WatchRequestSchema, request);
    async function* events(call: Call<typeof v1.WatchResponseSchema>) {
      await call.write(encoded);
      call.end();
      for await (const [event] of call.responses()) yield event;
      throw new CallError("UNAVAILABLE", "The call ended early.");
    }
    return this.#transport.keepCalling(fleet.watch, events, signal);
  }

  /** All live and ended tracks, in the order of their ids. */
  async listTracks({ signal }: CallOptions = {}): Promise<v1.TrackInfo[]> {
    const tracks: v1.TrackInfo[] = [];
    let pageToken = "";
    do {
      const page: v1.ListTracksResponse = await this.#transport.ask(fleet.listTracks, [{ pageToken }], signal);
      tracks.push(...page.tracks);
      pageToken = page.nextPageToken;
    } while (pageToken);
    return tracks;
  }

  /** A track's corrected poses so far. */
  async *trajectory(
    request: Init<typeof v1.GetTrajectoryRequestSchema>,
    { signal }: CallOptions = {},
  ): AsyncGenerator<v1.TrajectoryPose, void> {
    for await (const { poses } of this.#transport.stream(fleet.getTrajectory, [request], signal)) yield* poses;
  }

  /** Tells a live track that localises where it roughly is, by way of its robot. */
  async sendPoseHint(
    trackId: string,
    hint: Init<typeof v1.PoseHintSchema>,
    { signal }: CallOptions = {},
  ): Promise<void> {
    await this.#transport.ask(fleet.sendPoseHint, [{ trackId, hint }], signal);
  }

  /** Deletes an ended track with its trajectories. */
  async deleteTrack(trackId: string, { signal }: CallOptions = {}): Promise<void> {
    await this.#transport.ask(fleet.deleteTrack, [{ trackId }], signal);
  }

  /** Saves what an ended track with `recordMap` recorded, as the next version of a map. */
  async saveMap(trackId: string, name: string, { signal }: CallOptions = {}): Promise<v1.MapInfo> {
    return described((await this.#transport.ask(maps.saveMap, [{ trackId, name }], signal)).info);
  }

  /**
   * Saves points made elsewhere as the next version of a map. Their frame must be level, with z up. They may come in
   * parts; if their source throws, nothing is saved.
   */
  async importMap(
    name: string,
    points: Points | Iterable<Points> | AsyncIterable<Points>,
    { signal }: CallOptions = {},
  ): Promise<{ info: v1.MapInfo; skippedPoints: bigint }> {
    async function* requests(): AsyncGenerator<Init<typeof v1.ImportMapRequestSchema>> {
      yield { step: { case: "name", value: name } };
      let total = 0;
      for await (const part of "xyz" in points ? [points] : points) {
        for (const chunk of chunksOf(part)) yield { step: { case: "chunk", value: chunk } };
        total += part.xyz.length / 3;
      }
      yield { step: { case: "totalPoints", value: BigInt(total) } };
    }
    const { info, skippedPoints } = await this.#transport.ask(maps.importMap, requests(), signal);
    return { info: described(info), skippedPoints };
  }

  /** A stored map's points, in parts. */
  async *exportMap(
    request: Init<typeof v1.ExportMapRequestSchema>,
    { signal }: CallOptions = {},
  ): AsyncGenerator<MapPart, void> {
    let info: v1.MapInfo | undefined;
    for await (const { part } of this.#transport.stream(maps.exportMap, [request], signal)) {
      if (part.case === "info") info = part.value;
      if (part.case === "chunk") yield { info: described(info), ...pointsOf(...part.value.pointSets) };
    }
  }

  /** The stored versions of one map, or of all. */
  async listMaps(name = "", { signal }: CallOptions = {}): Promise<v1.MapInfo[]> {
    return (await this.#transport.ask(maps.listMaps, [{ name }], signal)).maps;
  }

  /** Deletes one version of a map, or all if the version is 0. Resolves to how many. */
  async deleteMap(name: string, version = 0, { signal }: CallOptions = {}): Promise<number> {
    return (await this.#transport.ask(maps.deleteMap, [{ name, version }], signal)).versions;
  }
}

function described(info: v1.MapInfo | undefined): v1.MapInfo {
  if (!info) throw new CallError("INTERNAL", "The server did not describe the map.");
  return info;
}
