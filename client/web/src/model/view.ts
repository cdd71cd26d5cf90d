import type { Vector3 } from "three";

import { call, collect, messageOf } from "../api/call.ts";
import { FleetService, type MapVersion } from "../api/v1.ts";
import type { Fleet } from "./fleet.ts";
import { hasEnded, type Robot } from "./robot.ts";
import { frameOf, keyOf, StoredMap } from "./stored_map.ts";

const NOTICE_MS = 6000;

/** A stored map with the robots that localise in it, or all other robots, each in its own frame. */
export type Place = MapVersion | "own-frames";
export type Colouring = "height" | "intensity" | "robot";

export function placeKey(place: Place): string {
  return place === "own-frames" ? place : keyOf(place);
}

export function placeOf(robot: Robot): Place {
  return robot.info.localizeIn ?? "own-frames";
}

/** What the user has chosen to see of a fleet, and what follows from that. */
export class View {
  place: Place = "own-frames";
  storedMap: StoredMap | undefined;
  /** Those that are drawn. */
  robots: Robot[] = [];
  colouring: Colouring = "height";
  /** Points above it are hidden. Unless it is set, a ceiling is. */
  cutM: number | undefined;
  drawsEveryPoint = false;
  isFollowing = false;
  isHinting = false;
  notice = "";
  private selectedId: string | undefined;
  private chosenPlace: Place | undefined;
  private connections = 0;
  private noticeTimer: number | undefined;

  constructor(
    readonly fleet: Fleet,
    private readonly onChange: () => void,
  ) {}

  get selected(): Robot | undefined {
    return this.selectedId === undefined ? undefined : this.fleet.robots.get(this.selectedId);
  }

  set(choices: Partial<Pick<View, "colouring" | "cutM" | "drawsEveryPoint" | "isFollowing" | "isHinting">>): void {
    Object.assign(this, choices);
    this.onChange();
  }

  /** Also goes to where the robot is. */
  select(robot: Robot | undefined): void {
    this.selectedId = robot?.id;
    if (robot) this.chosenPlace = this.isIn(robot, this.place) ? this.place : placeOf(robot);
    this.set({ isHinting: false, isFollowing: this.isFollowing && robot !== undefined });
  }

  goTo(place: Place): void {
    this.chosenPlace = place;
    if (this.storedMap?.problem) this.closeStoredMap();
    this.select(undefined);
  }

  /** The robots that a place would show. Of one that ended before this page saw it, only on request. */
  robotsIn(place: Place): Robot[] {
    const isShown = (robot: Robot) => !hasEnded(robot.info) || robot.cloud.count > 0 || robot === this.selected;
    return [...this.fleet.robots.values()].filter((robot) => isShown(robot) && this.isIn(robot, place));
  }

  async sendHint(position: Vector3, headingRad: number): Promise<void> {
    const trackId = this.selectedId ?? "";
    const { x, y, z } = position;
    const rotation = { z: Math.sin(headingRad / 2), w: Math.cos(headingRad / 2) };
    const hint = { mapFromImu: { translation: { x, y, z }, rotation } };
    this.set({ isHinting: false });
    try {
      await collect(call(FleetService.method.sendPoseHint, { trackId, hint }));
      const degrees = Math.round((headingRad * 180) / Math.PI);
      this.announce(`Hint sent to ${trackId}: x ${x.toFixed(1)}, y ${y.toFixed(1)}, heading ${String(degrees)}°.`);
    } catch (error) {
      this.announce(`The hint was not sent. ${messageOf(error)}`);
    }
  }

  /** Catches up with the fleet, and asks the server for what is missing. */
  update(): void {
    const place = this.chosenPlace ?? this.busiestPlace();
    if (placeKey(place) !== placeKey(this.place)) {
      this.closeStoredMap();
      this.cutM = undefined;
    }
    if (this.storedMap?.problem && this.fleet.connections !== this.connections) this.closeStoredMap();
    this.connections = this.fleet.connections;
    this.place = place;
    if (place !== "own-frames") this.storedMap ??= new StoredMap(place, this.onChange);

    this.robots = this.robotsIn(place);
    this.isHinting &&= this.selected?.isLive === true;
    for (const robot of this.robots.filter(({ needsHistory }) => needsHistory)) {
      robot.fetchHistory().then(this.onChange, (error: unknown) => {
        this.announce(`The earlier trail of ${robot.id} is missing. ${messageOf(error)}`);
      });
    }
  }

  private isIn(robot: Robot, place: Place): boolean {
    const frame = (of: Place) => (of === "own-frames" ? of : frameOf(of, this.fleet.maps));
    return frame(placeOf(robot)) === frame(place);
  }

  /** Where the most robots are live. On a tie it stays. */
  private busiestPlace(): Place {
    const robots = [...this.fleet.robots.values()];
    const places = new Map([this.place, ...robots.map(placeOf)].map((place) => [placeKey(place), place]));
    const weightOf = (place: Place) => this.robotsIn(place).reduce((sum, { isLive }) => sum + (isLive ? 1 : 0.01), 0);
    const busiest = [...places.values()].reduce((best, place) => (weightOf(place) > weightOf(best) ? place : best));
    if (weightOf(busiest) > 0 || busiest !== "own-frames") return busiest;
    return this.fleet.maps.findLast(({ problem }) => !problem)?.map ?? busiest;
  }

  private closeStoredMap(): void {
    this.storedMap?.close();
    this.storedMap = undefined;
  }

  private announce(notice: string): void {
    clearTimeout(this.noticeTimer);
    if (notice) this.noticeTimer = setTimeout(this.announce.bind(this, ""), NOTICE_MS);
    this.notice = notice;
    this.onChange();
  }
}
