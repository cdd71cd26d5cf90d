import { Color, Vector3, type Scene } from "three";
import { LineMaterial, type LineMaterialParameters } from "three/addons/lines/LineMaterial.js";
import { LineSegments2 } from "three/addons/lines/LineSegments2.js";
import { LineSegmentsGeometry } from "three/addons/lines/LineSegmentsGeometry.js";

import type { Robot } from "../model/robot.ts";
import { LOST_COLOUR, robotColour } from "../palette.ts";
import { element, setText } from "../ui/dom.ts";
import { standingOf } from "../ui/words.ts";
import { Marker } from "./marker.ts";
import type { Rig } from "./rig.ts";

const LONGEST_GLIDE_M = 10;

function line(renderOrder: number, look: LineMaterialParameters): LineSegments2 {
  const drawn = new LineSegments2(undefined, new LineMaterial({ depthWrite: false, ...look }));
  return Object.assign(drawn, { renderOrder, frustumCulled: false });
}

/** A robot on the screen: its marker, its name, and its trail, which is thin and dim where points hide it. */
export class Figure {
  private readonly marker: Marker;
  private readonly lines = [
    line(0, { linewidth: 1.5, vertexColors: true, color: "#b0b0b0", depthTest: false }),
    line(1, { linewidth: 5.5, color: "#0b0e14" }),
    line(2, { linewidth: 3, vertexColors: true }),
  ];
  private readonly label = element("div", "label");
  private readonly goal = new Vector3(Infinity);
  private drawnRevision = -1;

  constructor(
    private readonly robot: Robot,
    scene: Scene,
    labels: HTMLElement,
  ) {
    this.marker = new Marker(robotColour(robot));
    scene.add(...this.lines, this.marker);
    labels.append(this.label);
  }

  /** Nothing until the robot has a place. */
  get position(): Vector3 | undefined {
    return this.marker.visible ? this.marker.position : undefined;
  }

  /** `offset` is where the robot's frame lies in the scene. */
  update(offset: Vector3): void {
    const { placeFromImu, trail, revision } = this.robot;
    this.marker.visible = placeFromImu !== undefined;
    if (placeFromImu) {
      this.goal.setFromMatrixPosition(placeFromImu).add(offset);
      if (this.goal.distanceTo(this.marker.position) > LONGEST_GLIDE_M) this.marker.position.copy(this.goal);
      this.marker.rotation.z = Math.atan2(placeFromImu.elements[1], placeFromImu.elements[0]);
    }
    if (revision !== this.drawnRevision) this.layTrail();
    this.drawnRevision = revision;
    for (const drawn of this.lines) {
      drawn.position.addVectors(offset, trail.newest?.position ?? new Vector3());
    }
    setText(this.label, this.robot.id);
    this.label.dataset.tone = standingOf(this.robot).tone;
  }

  /** Goes a share of the way to the newest pose, and tells whether any is left. */
  approach(share: number): boolean {
    if (!this.marker.visible) return false;
    const step = this.marker.position.distanceTo(this.goal) < 0.005 ? 1 : share;
    this.marker.position.lerp(this.goal, step);
    return step < 1;
  }

  fitTo(rig: Rig): void {
    this.marker.fitTo(rig);
    const at = this.position && rig.project(this.position);
    this.label.hidden = !at;
    if (at) this.label.style.translate = `${at.x.toFixed(0)}px ${at.y.toFixed(0)}px`;
  }

  discard(): void {
    this.marker.discard();
    this.label.remove();
    this.lines[0].geometry.dispose();
    for (const drawn of this.lines) drawn.removeFromParent().material.dispose();
  }

  /** From the newest position, so that it is precise where the robot is. */
  private layTrail(): void {
    const { steps, newest } = this.robot.trail;
    const [own, lost] = [robotColour(this.robot), LOST_COLOUR].map((colour) => new Color(colour).toArray());
    const ends: number[] = [];
    const colours: number[] = [];
    for (const [index, { position, isJump, isLost }] of steps.entries()) {
      if (index === 0 || isJump || !newest) continue;
      for (const { x, y, z } of [steps[index - 1].position, position]) {
        ends.push(x - newest.position.x, y - newest.position.y, z - newest.position.z);
        colours.push(...(isLost ? lost : own));
      }
    }
    this.lines[0].geometry.dispose();
    const geometry = new LineSegmentsGeometry().setPositions(ends).setColors(colours);
    for (const drawn of this.lines) Object.assign(drawn, { geometry, visible: ends.length > 0 });
  }
}
