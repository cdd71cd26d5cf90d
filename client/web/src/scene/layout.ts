// Where the things of a view lie in the scene.
import { Box3, Matrix4, Vector3 } from "three";

import type { Robot } from "../model/robot.ts";
import type { View } from "../model/view.ts";
import { robotColour, STORED_MAP_COLOUR } from "../palette.ts";
import type { Cloud } from "./detail.ts";

const PLOT_STEP_M = 20;

export interface Layout {
  clouds: Cloud[];
  /** Where each robot's frame lies. */
  offsets: Map<Robot, Vector3>;
  /** Points that outline the scene without its outliers, and their box. */
  landmarks: Vector3[];
  box: Box3;
  ceilingM: number | undefined;
}

function landmarksOf({ cloud, placeFromOdom, trail }: Robot, withPoints: boolean): Vector3[] {
  const way = trail.steps.filter((_, index) => index % 10 === 0).map(({ position }) => position.clone());
  if (trail.newest) way.push(trail.newest.position.clone());
  const points = withPoints ? cloud.sample.survey?.landmarks : undefined;
  return points && placeFromOdom ? [...way, ...points.map((point) => point.clone().applyMatrix4(placeFromOdom))] : way;
}

/** Unrelated frames get a plot each, in rows. The plots grow in steps, so that they seldom move. */
function sideBySide(extents: Vector3[][]): Vector3[] {
  const perRow = Math.ceil(Math.sqrt(extents.length));
  const next = new Vector3();
  let first: Vector3 | undefined;
  let rowDepthM = 0;
  return extents.map((extent, index) => {
    const { min, max } = new Box3().setFromPoints([new Vector3(), ...extent]).expandByScalar(PLOT_STEP_M / 4);
    min.divideScalar(PLOT_STEP_M).floor().multiplyScalar(PLOT_STEP_M).setZ(0);
    max.divideScalar(PLOT_STEP_M).ceil().multiplyScalar(PLOT_STEP_M);
    if (index % perRow === 0) {
      next.set(0, next.y + rowDepthM, 0);
      rowDepthM = 0;
    }
    first ??= min;
    const offset = next.clone().sub(min).add(first);
    next.x += max.x - min.x;
    rowDepthM = Math.max(rowDepthM, max.y - min.y);
    return offset;
  });
}

export function layOut({ place, robots, storedMap }: View): Layout {
  const stored = storedMap?.cloud.sample.survey;
  const extents = robots.map((robot) => landmarksOf(robot, !stored));
  const offsets = place === "own-frames" ? sideBySide(extents) : robots.map(() => new Vector3());

  const landmarks = extents.flatMap((extent, index) => extent.map((point) => point.add(offsets[index])));
  landmarks.push(...(stored?.landmarks ?? []));

  const clouds: Cloud[] = [];
  const ceilingsM: number[] = [];
  if (storedMap) clouds.push({ tree: storedMap.cloud, placeFromCloud: new Matrix4(), colour: STORED_MAP_COLOUR });
  for (const [index, robot] of robots.entries()) {
    const survey = robot.cloud.sample.survey;
    if (!robot.placeFromOdom || !survey) continue;
    const placeFromCloud = new Matrix4().makeTranslation(offsets[index]).multiply(robot.placeFromOdom);
    clouds.push({ tree: robot.cloud, placeFromCloud, colour: robotColour(robot) });
    ceilingsM.push((survey.ceilingM ?? Infinity) + placeFromCloud.elements[14]);
  }
  const highestM = Math.max(...ceilingsM);
  const ceilingM = stored ? stored.ceilingM : Number.isFinite(highestM) ? highestM : undefined;
  const box = new Box3().setFromPoints(landmarks);
  return { clouds, offsets: new Map(robots.map((robot, index) => [robot, offsets[index]])), landmarks, box, ceilingM };
}
