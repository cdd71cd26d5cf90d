import type { Vector3 } from "three";

const MOST_STEPS = 10_000;
const LONGEST_GAP_NS = 1_000_000_000n;
const LONGEST_STRIDE_M = 10;

export interface Sighting {
  timeNs: bigint;
  segment: number;
  position: Vector3;
  isLost: boolean;
}

export interface Step extends Sighting {
  /** Whether the way here from the step before is unknown. */
  isJump: boolean;
}

function isJump(from: Sighting, to: Sighting): boolean {
  const elapsedNs = to.timeNs - from.timeNs;
  const isInStep = from.segment === to.segment && elapsedNs >= 0n && elapsedNs <= LONGEST_GAP_NS;
  return !isInStep || from.position.distanceTo(to.position) > LONGEST_STRIDE_M;
}

/** Where a robot has been, in a bounded number of steps: a long trail gets coarser. */
export class Trail {
  steps: Step[] = [];
  newest: Sighting | undefined;
  private spacingM = 0.1;

  add(sighting: Sighting): void {
    const step = { ...sighting, isJump: !this.newest || isJump(this.newest, sighting) };
    const last = this.steps.at(-1);
    if (!last || step.isJump || last.position.distanceTo(step.position) >= this.spacingM) this.steps.push(step);
    this.newest = sighting;
    if (this.steps.length < MOST_STEPS) return;
    this.spacingM *= 2;
    const thinned = this.steps.filter((each, index) => each.isJump || index % 2 === 0);
    this.steps = thinned.slice(-0.75 * MOST_STEPS); // In case most are jumps.
  }
}
