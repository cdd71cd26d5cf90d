import { Matrix4, Quaternion, Vector3 } from "three";

import { call } from "../api/call.ts";
import { FleetService, Health, TrackStatus, TrajectoryKind } from "../api/v1.ts";
import type { Diagnostic, MapDelta, Pose, State, TrackInfo } from "../api/v1.ts";
import { PointTree } from "./point_tree.ts";
import { Trail, type Sighting } from "./trail.ts";

function matrixOf(pose: Pose | undefined): Matrix4 {
  const matrix = new Matrix4();
  if (pose?.rotation) matrix.makeRotationFromQuaternion(new Quaternion().copy(pose.rotation));
  return pose?.translation ? matrix.setPosition(new Vector3().copy(pose.translation)) : matrix;
}

function sightingOf(
  { timeNs, segment, health }: Pick<State, "timeNs" | "segment" | "health">,
  pose: Matrix4,
): Sighting {
  return { timeNs, segment, position: new Vector3().setFromMatrixPosition(pose), isLost: health === Health.LOST };
}

export function hasEnded({ status }: TrackInfo): boolean {
  return status === TrackStatus.FINISHED || status === TrackStatus.FAILED;
}

/** One run of one track. Its "place" is the frame of the map that it localises in, or else its own `odom`. */
export class Robot {
  state: State | undefined;
  /** Nothing while it has no fix. */
  placeFromOdom: Matrix4 | undefined;
  /** The last that was known. */
  placeFromImu: Matrix4 | undefined;
  /** In `odom`. */
  cloud = new PointTree();
  trail = new Trail();
  readonly diagnostics = new Map<string, Diagnostic>();
  /** Rises whenever the robot looks different. */
  revision = 0;
  /** Whether the trail may lack poses that the server has. */
  needsHistory = true;
  private sightingsSinceAsking: Sighting[] | undefined;

  constructor(
    public info: TrackInfo,
    /** Tells robots apart, also two runs of one id. */
    readonly serial: number,
  ) {}

  get id(): string {
    return this.info.trackId;
  }

  get isLive(): boolean {
    return this.info.status === TrackStatus.LIVE;
  }

  setInfo(info: TrackInfo): void {
    if (info.status !== this.info.status) this.revision++;
    this.info = info;
    if (info.latest && (!this.state || info.latest.timeNs > this.state.timeNs)) this.setState(info.latest);
  }

  setState(state: State): void {
    this.revision++;
    this.state = state;
    this.placeFromOdom = this.info.localizeIn ? state.mapFromOdom && matrixOf(state.mapFromOdom) : new Matrix4();
    if (!this.placeFromOdom) return;
    this.placeFromImu = matrixOf(state.odomFromImu).premultiply(this.placeFromOdom);
    const sighting = sightingOf(state, this.placeFromImu);
    this.trail.add(sighting);
    this.sightingsSinceAsking?.push(sighting);
  }

  /** Points stay when they leave the working map. But those from before a break do not fit a later fix. */
  addDelta(delta: MapDelta, mostPoints: number): void {
    this.revision++;
    if (delta.cleared && this.info.localizeIn) this.cloud = new PointTree();
    if (delta.added) this.cloud.add(delta.added, mostPoints);
  }

  /** Makes the trail anew from the server's trajectory. */
  async fetchHistory(): Promise<void> {
    this.needsHistory = false;
    const meanwhile: Sighting[] = (this.sightingsSinceAsking = []);
    const kind = this.info.localizeIn ? TrajectoryKind.MAP : TrajectoryKind.ODOMETRY;
    const trail = new Trail();
    try {
      for await (const { poses } of call(FleetService.method.getTrajectory, { trackId: this.id, kind })) {
        for (const pose of poses) trail.add(sightingOf(pose, matrixOf(pose.pose)));
      }
      if (this.sightingsSinceAsking !== meanwhile) return; // It has been asked for again.
      const knownUntilNs = trail.newest?.timeNs;
      for (const sighting of meanwhile) {
        if (knownUntilNs === undefined || sighting.timeNs > knownUntilNs) trail.add(sighting);
      }
      this.trail = trail;
      this.revision++;
    } finally {
      if (this.sightingsSinceAsking === meanwhile) this.sightingsSinceAsking = undefined;
    }
  }
}
