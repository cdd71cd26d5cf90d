import { BufferGeometry, InterleavedBuffer, InterleavedBufferAttribute, MathUtils, Matrix4 } from "three";
import { Points, Scene, Sphere, Vector3, type Ray } from "three";

import type { PointNode, PointTree } from "../model/point_tree.ts";
import { boxOf, type Detail, type Part } from "./detail.ts";
import { PointMaterial, type Paint } from "./point_material.ts";

const LARGEST_POINT_M = 0.1;
const POINT_PIXELS = { least: 1.5, mostForGaps: 3, most: 7 };
const KEEP_UNUSED_MS = 10_000;

/** A node's points on the graphics card. */
class NodePoints extends Points {
  drawnAtMs = 0;
  private readonly buffer: InterleavedBuffer;
  private uploaded: number;

  constructor(private readonly node: PointNode) {
    super(new BufferGeometry());
    this.buffer = new InterleavedBuffer(node.values, 4);
    this.uploaded = node.count;
    this.geometry.setAttribute("position", new InterleavedBufferAttribute(this.buffer, 3, 0));
    this.geometry.setAttribute("intensity", new InterleavedBufferAttribute(this.buffer, 1, 3));
    this.geometry.boundingSphere = new Sphere(); // Or three.js would measure it.
    this.frustumCulled = this.matrixAutoUpdate = false;
  }

  get isOutgrown(): boolean {
    return this.buffer.array !== this.node.values;
  }

  /** Uploads only what has been appended. */
  update(placeFromCloud: Matrix4): void {
    const { x, y, z, count } = this.node;
    if (count > this.uploaded) {
      this.buffer.addUpdateRange(4 * this.uploaded, 4 * (count - this.uploaded));
      this.buffer.needsUpdate = true;
      this.uploaded = count;
    }
    this.geometry.setDrawRange(0, count);
    this.matrix.makeTranslation(x, y, z).premultiply(placeFromCloud);
    this.matrixWorldNeedsUpdate = true;
  }
}

/** The points of one frame. */
export class PointLayer {
  readonly scene = new Scene();
  private readonly uploads = new Map<PointNode, NodePoints>();
  private readonly materials = new Map<PointTree, PointMaterial>();
  private parts: Part[] = [];
  private cutM = Infinity;

  show({ parts, gapPixels }: Detail, paint: Paint, focalPixels: number, pixelRatio: number): void {
    this.parts = parts;
    this.cutM = paint.cutM;
    const clouds = new Map(parts.map(({ cloud }) => [cloud.tree, cloud]));
    const least = pixelRatio * MathUtils.clamp(0.45 * gapPixels, POINT_PIXELS.least, POINT_PIXELS.mostForGaps);
    for (const { tree, colour } of clouds.values()) {
      const material = this.materialOf(tree);
      const pointM = Math.min(tree.spacingM, LARGEST_POINT_M);
      material.paint(paint, tree.sample.survey?.intensities ?? [0, 1], colour);
      material.size(pointM * focalPixels * pixelRatio, least, POINT_PIXELS.most * pixelRatio);
    }

    const nowMs = performance.now();
    this.discard((points) => points.isOutgrown);
    this.scene.clear();
    for (const { cloud, node } of parts) {
      const points = this.uploads.get(node) ?? new NodePoints(node);
      this.uploads.set(node, points);
      points.material = this.materialOf(cloud.tree);
      points.drawnAtMs = nowMs;
      points.update(cloud.placeFromCloud);
      this.scene.add(points);
    }
    this.discard((points) => nowMs - points.drawnAtMs > KEEP_UNUSED_MS);
    for (const [tree, material] of this.materials)
      if (!clouds.has(tree) && this.materials.delete(tree)) material.dispose();
  }

  /** The nearest drawn point that lies within an angle of the ray. */
  pick(ray: Ray, toleranceRad: number): Vector3 | undefined {
    let nearest: Vector3 | undefined;
    let nearestM = Infinity;
    const point = new Vector3();
    for (const { cloud, node } of this.parts) {
      const placeFromNode = new Matrix4().makeTranslation(node.x, node.y, node.z).premultiply(cloud.placeFromCloud);
      const box = boxOf(node).applyMatrix4(cloud.placeFromCloud);
      if (!ray.intersectsBox(box.expandByScalar(toleranceRad * box.distanceToPoint(ray.origin)))) continue;
      for (let index = 0; index < node.count; index++) {
        point.fromArray(node.values, 4 * index).applyMatrix4(placeFromNode);
        const distanceM = point.distanceTo(ray.origin);
        if (distanceM >= nearestM || point.z > this.cutM) continue;
        if (ray.distanceToPoint(point) < toleranceRad * distanceM) [nearest, nearestM] = [point.clone(), distanceM];
      }
    }
    return nearest;
  }

  private materialOf(tree: PointTree): PointMaterial {
    const material = this.materials.get(tree) ?? new PointMaterial();
    this.materials.set(tree, material);
    return material;
  }

  private discard(isUseless: (points: NodePoints) => boolean): void {
    for (const [node, points] of this.uploads) {
      if (isUseless(points) && this.uploads.delete(node)) points.geometry.dispose();
    }
  }
}
