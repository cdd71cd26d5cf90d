import { create } from "@bufbuild/protobuf";

import { call, CallError, collect, messageOf, type Fault } from "../api/call.ts";
import { FleetService, MapService, TrackInfoSchema } from "../api/v1.ts";
import type { MapInfo, TrackInfo, WatchResponse } from "../api/v1.ts";
import { hasEnded, Robot } from "./robot.ts";

const MOST_LIVE_POINTS = 12_000_000;
const MOST_ENDED_TRACKS = 20;
const LISTING_INTERVAL_MS = 3000;
const RETRY_MS = { first: 250, longest: 2000 };

export type Link = { state: "connecting" | "connected" } | { state: "broken"; fault: Fault; reason: string };

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** What a server has: its robots as they move, and the names of its maps. */
export class Fleet {
  link: Link = { state: "connecting" };
  readonly robots = new Map<string, Robot>();
  maps: MapInfo[] = [];
  /** Why the lists are out of date although the watch works. Empty if they are not. */
  listingProblem = "";
  /** How many watches have begun. */
  connections = 0;
  private serials = 0;
  private describedSinceListing = new Set<string>();

  constructor(private readonly onChange: () => void) {}

  /** Watches for ever, through any restart of the server or the gateway. */
  async follow(): Promise<never> {
    for (let waitMs = RETRY_MS.first; ; waitMs = Math.min(2 * waitMs, RETRY_MS.longest)) {
      const connection = new AbortController();
      try {
        await this.watch(connection.signal);
      } catch (error) {
        if (this.link.state === "connected") waitMs = RETRY_MS.first;
        const fault = error instanceof CallError ? error.fault : "server";
        this.link = { state: "broken", fault, reason: messageOf(error) };
      }
      connection.abort();
      this.onChange();
      await sleep(waitMs);
    }
  }

  private async watch(signal: AbortSignal): Promise<never> {
    await this.list(signal); // First, so that no event goes to an earlier run of its id.
    for await (const event of call(FleetService.method.watch, { mapDeltas: true }, signal)) {
      if (event.event.case === "started") {
        this.link = { state: "connected" };
        this.connections++;
        void this.keepListing(signal);
      } else {
        this.apply(event);
      }
      this.onChange();
    }
    throw new Error("The server ended the watch.");
  }

  private apply({ trackId, event }: WatchResponse): void {
    if (event.case === "track") {
      this.describedSinceListing.add(trackId);
      this.describe(event.value).needsHistory = true;
      return;
    }
    const robot = this.robots.get(trackId) ?? this.describe(create(TrackInfoSchema, { trackId }));
    if (event.case === "state") robot.setState(event.value);
    if (event.case === "mapDelta") robot.addDelta(event.value, MOST_LIVE_POINTS / this.mappingRobots());
    if (event.case === "diagnostic") robot.diagnostics.set(event.value.code, event.value);
  }

  private mappingRobots(): number {
    return Math.max(1, [...this.robots.values()].filter((robot) => robot.cloud.roots.size > 0).length);
  }

  private describe(info: TrackInfo): Robot {
    let robot = this.robots.get(info.trackId);
    if (!robot || ![0n, info.startedUnixNs].includes(robot.info.startedUnixNs)) {
      robot = new Robot(info, this.serials++);
      this.robots.set(info.trackId, robot);
    }
    robot.setInfo(info);
    return robot;
  }

  /** A watch tells neither of maps nor of tracks that are deleted. */
  private async keepListing(signal: AbortSignal): Promise<void> {
    for (;;) {
      await sleep(LISTING_INTERVAL_MS);
      if (signal.aborted) return;
      await this.list(signal);
      this.onChange();
    }
  }

  /** A store that is down fails this, and must not stop the watch. */
  private async list(signal: AbortSignal): Promise<void> {
    const newer = (this.describedSinceListing = new Set());
    try {
      const tracks = (await collect(call(FleetService.method.listTracks, {}, signal))).flatMap((page) => page.tracks);
      const ended = tracks.filter(hasEnded).sort((a, b) => Number(b.updatedUnixNs - a.updatedUnixNs));
      const listed = [...tracks.filter((info) => !hasEnded(info)), ...ended.slice(0, MOST_ENDED_TRACKS)];
      const kept = new Set([...newer, ...listed.map((info) => info.trackId)]);
      for (const id of this.robots.keys()) if (!kept.has(id)) this.robots.delete(id);
      for (const info of listed) if (!newer.has(info.trackId)) this.describe(info);

      this.maps = (await collect(call(MapService.method.listMaps, {}, signal))).flatMap((page) => page.maps);
      this.listingProblem = "";
    } catch (error) {
      if (!signal.aborted) this.listingProblem = messageOf(error);
    }
  }
}
