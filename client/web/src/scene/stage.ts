import { ColorManagement, LinearSRGBColorSpace, Plane, Scene, Vector3, WebGLRenderer } from "three";

import type { Robot } from "../model/robot.ts";
import { placeKey, type View } from "../model/view.ts";
import { chooseDetail } from "./detail.ts";
import { EyeDome } from "./eye_dome.ts";
import { Figure } from "./figure.ts";
import { layOut, type Layout } from "./layout.ts";
import { Pacer, type Drawn } from "./pacer.ts";
import { PointLayer } from "./point_layer.ts";
import type { Paint } from "./point_material.ts";
import { Rig } from "./rig.ts";

const GLIDE_MS = 120;
const PICK_PIXELS = 5;

ColorManagement.enabled = false; // Colours go to the screen as they are written.

/** Draws a view on the canvas. Making one throws in a browser without WebGL 2. */
export class Stage {
  readonly rig: Rig;
  /** What is drawn over the points. */
  readonly overlay = new Scene();
  layout: Layout;
  private readonly renderer: WebGLRenderer;
  private readonly pacer: Pacer;
  private readonly points = new PointLayer();
  private readonly eyeDome = new EyeDome();
  private readonly figures = new Map<Robot, Figure>();
  private readonly reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
  private shown = { place: "", choices: "", news: "" };
  private lastFrameMs = 0;

  constructor(
    readonly canvas: HTMLCanvasElement,
    private readonly labels: HTMLElement,
    private readonly view: View,
    private readonly onDrawn: (points: number) => void,
  ) {
    this.renderer = new WebGLRenderer({ canvas, alpha: true, antialias: true });
    Object.assign(this.renderer, { autoClear: false, outputColorSpace: LinearSRGBColorSpace });
    this.pacer = new Pacer(this.renderer.getContext() as WebGL2RenderingContext, this.draw.bind(this), (isBusy) => {
      canvas.ariaBusy = String(isBusy);
    });
    const redraw = this.redraw.bind(this);
    this.rig = new Rig(canvas, redraw);
    this.layout = layOut(view);
    new ResizeObserver(redraw).observe(canvas);
    canvas.addEventListener("webglcontextrestored", redraw);
    canvas.addEventListener("dblclick", (event) => {
      view.set({ isFollowing: false });
      this.rig.centreOn(this.pick(event));
      redraw();
    });
  }

  get paint(): Paint {
    const { box, ceilingM } = this.layout;
    const cutM = this.view.cutM ?? ceilingM ?? Infinity;
    return { colouring: this.view.colouring, heights: [box.min.z, Math.min(box.max.z, cutM)], cutM };
  }

  /** Catches up with the view, and draws it if it looks different. */
  update(): void {
    const { place, robots, storedMap, selected, colouring, cutM, drawsEveryPoint, isFollowing } = this.view;
    const shown = {
      place: placeKey(place),
      choices: [selected?.serial, colouring, cutM, drawsEveryPoint, isFollowing].join(),
      news: [storedMap?.cloud.count, robots.map(({ serial, revision }) => [serial, revision])].join(),
    };
    if (shown.place !== this.shown.place) this.rig.isFraming = true;
    const isInput = shown.place !== this.shown.place || shown.choices !== this.shown.choices;
    if (!isInput && shown.news === this.shown.news) return;
    this.shown = shown;
    this.layout = layOut(this.view);
    this.pacer.request(isInput ? "input" : "news");
  }

  redraw(): void {
    this.pacer.request("input");
  }

  showAll(): void {
    this.view.set({ isFollowing: false });
    this.rig.follow(undefined);
    this.rig.isFraming = true;
    this.redraw();
  }

  /** The drawn point under the pointer, or else the floor there. */
  pick(event: MouseEvent): Vector3 {
    const { box } = this.layout;
    const picked = this.points.pick(this.rig.rayThrough(event), PICK_PIXELS / this.rig.focalPixels);
    return picked ?? this.pickAtHeight(event, box.isEmpty() ? 0 : box.min.z) ?? this.rig.target.clone();
  }

  pickAtHeight(event: MouseEvent, heightM: number): Vector3 | null {
    return this.rig.rayThrough(event).intersectPlane(new Plane(new Vector3(0, 0, 1), -heightM), new Vector3());
  }

  private draw(budget: number): Drawn {
    const { renderer, rig, canvas, view } = this;
    const ratio = Math.min(devicePixelRatio, 2);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (canvas.width !== Math.floor(width * ratio) || canvas.height !== Math.floor(height * ratio)) {
      renderer.setDrawingBufferSize(width, height, ratio);
    }
    const isMoving = this.move();
    const detail = chooseDetail(
      this.layout.clouds,
      rig.camera,
      rig.focalPixels,
      view.drawsEveryPoint ? Infinity : budget,
    );
    this.points.show(detail, this.paint, rig.focalPixels, ratio);
    this.eyeDome.render(renderer, this.points.scene, rig.camera);
    renderer.render(this.overlay, rig.camera);
    this.onDrawn(detail.points);
    return { points: detail.points, isCoarse: detail.gapPixels > 0, isMoving };
  }

  /** Brings robots and camera nearer to where they belong, and tells whether they have further to go. */
  private move(): boolean {
    const { rig, figures, view } = this;
    const { offsets, landmarks } = this.layout;
    const nowMs = performance.now();
    const share = this.reducedMotion.matches ? 1 : 1 - Math.exp((this.lastFrameMs - nowMs) / GLIDE_MS);
    this.lastFrameMs = nowMs;

    for (const [robot, figure] of figures) if (!offsets.has(robot) && figures.delete(robot)) figure.discard();
    const moving = [...offsets].map(([robot, offset]) => {
      const figure = figures.get(robot) ?? new Figure(robot, this.overlay, this.labels);
      figures.set(robot, figure);
      figure.update(offset);
      return figure.approach(share);
    });
    rig.follow(view.isFollowing && view.selected ? figures.get(view.selected)?.position : undefined);
    if (rig.isFraming && landmarks.length > 0) rig.frame(landmarks);
    moving.push(rig.approach(share));
    for (const figure of figures.values()) figure.fitTo(rig);
    return moving.includes(true);
  }
}
