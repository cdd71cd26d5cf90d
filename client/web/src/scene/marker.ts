import { CircleGeometry, DoubleSide, Group, Mesh, MeshBasicMaterial, RingGeometry } from "three";
import { Shape, ShapeGeometry, Vector2, type BufferGeometry } from "three";

import type { Rig } from "./rig.ts";

const RADIUS_PIXELS = 17;
const DISC = new CircleGeometry(1, 48);
const RING = new RingGeometry(0.9, 1, 48);
const ARROW = new ShapeGeometry(
  new Shape([new Vector2(0.72, 0), new Vector2(-0.5, 0.5), new Vector2(-0.22, 0), new Vector2(-0.5, -0.5)]),
);

function flat(geometry: BufferGeometry, color: string, opacity: number): Mesh<BufferGeometry, MeshBasicMaterial> {
  const look = { color, opacity, transparent: true, depthTest: false, side: DoubleSide, forceSinglePass: true };
  return new Mesh(geometry, new MeshBasicMaterial(look));
}

/** A level arrow along x, of one size on the screen. */
export class Marker extends Group {
  private readonly parts;

  constructor(colour: string) {
    super();
    this.parts = [flat(DISC, "#0b0e14", 0.75), flat(RING, colour, 1), flat(ARROW, colour, 1)];
    for (const [index, part] of this.parts.entries()) part.renderOrder = index;
    this.renderOrder = 1;
    this.add(...this.parts);
  }

  fitTo(rig: Rig): void {
    this.scale.setScalar((RADIUS_PIXELS * this.position.distanceTo(rig.camera.position)) / rig.focalPixels);
  }

  discard(): void {
    this.removeFromParent();
    for (const { material } of this.parts) material.dispose();
  }
}
