// Level of detail: which nodes of the clouds are worth drawing from where the camera is.
import { Box3, Frustum, Matrix4, Vector3, type PerspectiveCamera } from "three";

import type { PointNode, PointTree } from "../model/point_tree.ts";

/** Beneath a node whose cells look smaller than this, there is nothing more to see. */
const FINEST_CELL_PIXELS = 1;

export interface Cloud {
  tree: PointTree;
  placeFromCloud: Matrix4;
  colour: string;
}

export interface Part {
  cloud: Cloud;
  node: PointNode;
  cellPixels: number;
}

export interface Detail {
  parts: Part[];
  points: number;
  /** How far apart the budget leaves points on the screen. 0 if it was enough. */
  gapPixels: number;
}

export function boxOf({ x, y, z, edgeM }: PointNode): Box3 {
  return new Box3(new Vector3(x, y, z), new Vector3(x + edgeM, y + edgeM, z + edgeM));
}

function visibleParts(cloud: Cloud, camera: PerspectiveCamera, focalPixels: number): Part[] {
  const cameraFromCloud = new Matrix4().multiplyMatrices(camera.matrixWorldInverse, cloud.placeFromCloud);
  const eye = new Vector3().setFromMatrixPosition(cameraFromCloud.clone().invert());
  const frustum = new Frustum().setFromProjectionMatrix(cameraFromCloud.premultiply(camera.projectionMatrix));
  const parts: Part[] = [];
  const visit = (node: PointNode) => {
    const box = boxOf(node);
    if (!frustum.intersectsBox(box)) return;
    const cellPixels = (node.cellM * focalPixels) / Math.max(box.distanceToPoint(eye), camera.near);
    parts.push({ cloud, node, cellPixels });
    if (cellPixels > FINEST_CELL_PIXELS) for (const child of node.children) if (child) visit(child);
  };
  cloud.tree.roots.forEach(visit);
  return parts;
}

/** Fills the widest gaps first. A child's cells never look larger than its parent's, so it comes after that. */
export function chooseDetail(clouds: Cloud[], camera: PerspectiveCamera, focalPixels: number, budget: number): Detail {
  const parts = clouds.flatMap((cloud) => visibleParts(cloud, camera, focalPixels));
  parts.sort((a, b) => b.cellPixels - a.cellPixels);
  let points = 0;
  for (const [index, { node, cellPixels }] of parts.entries()) {
    if (points >= budget) return { parts: parts.slice(0, index), points, gapPixels: 2 * cellPixels };
    points += node.count;
  }
  return { parts, points, gapPixels: 0 };
}
