import { MathUtils, PerspectiveCamera, Raycaster, Vector2, Vector3, type Ray } from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";

const FIELD_OF_VIEW_DEG = 40;
const HALF_HEIGHT = Math.tan(MathUtils.degToRad(FIELD_OF_VIEW_DEG / 2));
const FILLED = { x: 0.88, y: 0.76 }; // The share of the canvas that a framed scene takes.
const FOLLOWING_M = { nearest: 25, farthest: 80 };

/** The camera: turned by the user, and otherwise keeping the scene or a robot in view. */
export class Rig {
  readonly camera = new PerspectiveCamera(FIELD_OF_VIEW_DEG);
  readonly controls: OrbitControls;
  /** Until the user takes over. */
  isFraming = true;
  private isFollowing = false;
  private goal: { target?: Vector3; distanceM?: number } = {};

  constructor(
    private readonly canvas: HTMLCanvasElement,
    onInput: () => void,
  ) {
    this.camera.up.set(0, 0, 1);
    this.camera.position.set(-18, -40, 48);
    this.controls = new OrbitControls(this.camera, canvas);
    Object.assign(this.controls, { screenSpacePanning: false, minDistance: 0.2, maxPolarAngle: 0.55 * Math.PI });
    this.controls.listenToKeyEvents(canvas);
    this.controls.addEventListener("change", () => {
      this.isFraming = false;
      this.goal = {};
      onInput();
    });
  }

  get target(): Vector3 {
    return this.controls.target;
  }

  get distanceM(): number {
    return this.camera.position.distanceTo(this.target);
  }

  private get aspect(): number {
    return Math.max(this.canvas.clientWidth, 1) / Math.max(this.canvas.clientHeight, 1);
  }

  /** How many CSS pixels a metre covers from one metre away. */
  get focalPixels(): number {
    return this.canvas.clientHeight / 2 / HALF_HEIGHT;
  }

  /** Keeps the direction of view, and goes as near as shows all the points. */
  frame(points: Vector3[]): void {
    const { quaternion } = this.camera;
    const inverse = quaternion.clone().invert();
    const turned = points.map((point) => point.clone().applyQuaternion(inverse));
    // Each side of the view is pushed against the points, and the camera goes where opposite sides meet.
    const fit = (axis: "x" | "y", slope: number) => {
      const high = turned.reduce((most, point) => Math.max(most, point[axis] + slope * point.z), -Infinity);
      const low = turned.reduce((least, point) => Math.min(least, point[axis] - slope * point.z), Infinity);
      return { middle: (high + low) / 2, back: (high - low) / 2 / slope };
    };
    const [across, up] = [fit("x", FILLED.x * HALF_HEIGHT * this.aspect), fit("y", FILLED.y * HALF_HEIGHT)];
    const eye = new Vector3(across.middle, up.middle, Math.max(across.back, up.back)).applyQuaternion(quaternion);

    // It turns about where it looks at the points' mean height, or if it looks level at their mean distance.
    const middle = points.reduce((sum, point) => sum.add(point), new Vector3()).divideScalar(points.length);
    const ahead = this.camera.getWorldDirection(new Vector3());
    const distanceM = ahead.z < -0.3 ? (middle.z - eye.z) / ahead.z : middle.sub(eye).dot(ahead);
    this.goal = { target: eye.addScaledVector(ahead, distanceM), distanceM: Math.max(distanceM, 5) };
  }

  /** Without a position it stops following. */
  follow(position: Vector3 | undefined): void {
    if (position && !this.isFollowing) {
      const nearerM = MathUtils.clamp(this.distanceM / 3, FOLLOWING_M.nearest, FOLLOWING_M.farthest);
      this.goal.distanceM = Math.min(this.distanceM, nearerM);
    }
    if (position) this.centreOn(position);
    this.isFollowing = position !== undefined;
    this.controls.enablePan = this.controls.zoomToCursor = !this.isFollowing;
  }

  centreOn(position: Vector3): void {
    this.isFraming = false;
    this.goal.target = position;
  }

  /** Goes a share of the way to its goal, and tells whether any is left. */
  approach(share: number): boolean {
    const { camera } = this;
    const { target = this.target, distanceM = this.distanceM } = this.goal;
    const wayM = target.distanceTo(this.target) + Math.abs(distanceM - this.distanceM);
    const goesAtOnce = wayM < 0.001 * distanceM || target.distanceTo(this.target) > 10 * distanceM;
    const step = goesAtOnce ? 1 : share;
    const offset = camera.position.clone().sub(this.target);
    offset.setLength(MathUtils.lerp(this.distanceM, distanceM, step));
    camera.position.addVectors(this.target.lerp(target, step), offset);

    camera.near = this.distanceM / 100;
    camera.far = Math.max(100 * this.distanceM, 1000);
    camera.aspect = this.aspect;
    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();
    return step < 1;
  }

  rayThrough({ offsetX, offsetY }: MouseEvent): Ray {
    const { clientWidth, clientHeight } = this.canvas;
    const caster = new Raycaster();
    caster.setFromCamera(new Vector2((2 * offsetX) / clientWidth - 1, 1 - (2 * offsetY) / clientHeight), this.camera);
    return caster.ray;
  }

  /** In CSS pixels on the canvas. Nothing for a position that is out of view. */
  project(position: Vector3): Vector2 | undefined {
    const { x, y, z } = position.clone().project(this.camera);
    if (Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) > 1) return undefined;
    return new Vector2(((x + 1) / 2) * this.canvas.clientWidth, ((1 - y) / 2) * this.canvas.clientHeight);
  }
}
