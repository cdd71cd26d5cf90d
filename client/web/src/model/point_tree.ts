// Points in an octree whose upper levels are even samples of the lower, so that drawing can stop at any level. A node
// keeps the first point in each cell of its grid and passes the others down (as in Schütz, Potree, 2016).
import type { PointSet } from "../api/v1.ts";
import { Sample } from "./sample.ts";

const GRID = 128;
const ROOT_M = 1024;
const ROOT_SHIFT_M = 341; // A third of a root, so that the origin and the floor lie on no node's border.
const LEVELS = 9; // Down to cells of 1/32 m.
const SAME_POINT_M = 0.004;

/** Offsets from the corner keep their precision as 32-bit floats, however large the corner's coordinates are. */
export class PointNode {
  /** x, y, z and intensity of each point. Points are only appended; the array is replaced when it is full. */
  values = new Float32Array(4 * 64);
  count = 0;
  children: (PointNode | undefined)[] = [];
  private cells = new Uint32Array(64);
  /** A hash table from a cell to its point's index plus one, at most half full. */
  private slots = new Uint32Array(128);

  constructor(
    readonly x: number,
    readonly y: number,
    readonly z: number,
    readonly edgeM: number,
  ) {}

  get cellM(): number {
    return this.edgeM / GRID;
  }

  /** Takes the point, given from the corner, if its cell is free. */
  offer(x: number, y: number, z: number, intensity: number): "kept" | "known" | "occupied" {
    const scale = GRID / this.edgeM;
    const cell = (((x * scale) | 0) * GRID + ((y * scale) | 0)) * GRID + ((z * scale) | 0);
    const slot = this.slotOf(cell);
    const { values } = this;
    if (this.slots[slot] !== 0) {
      const at = 4 * (this.slots[slot] - 1);
      const apart = Math.abs(values[at] - x) + Math.abs(values[at + 1] - y) + Math.abs(values[at + 2] - z);
      return apart < SAME_POINT_M ? "known" : "occupied";
    }
    const at = 4 * this.count;
    values[at] = x;
    values[at + 1] = y;
    values[at + 2] = z;
    values[at + 3] = intensity;
    this.cells[this.count] = cell;
    this.slots[slot] = ++this.count;
    if (this.count === this.cells.length) this.grow();
    return "kept";
  }

  childAt(x: number, y: number, z: number): PointNode {
    const half = this.edgeM / 2;
    const i = x < half ? 0 : 1;
    const j = y < half ? 0 : 1;
    const k = z < half ? 0 : 1;
    return (this.children[4 * i + 2 * j + k] ??= new PointNode(
      this.x + i * half,
      this.y + j * half,
      this.z + k * half,
      half,
    ));
  }

  private slotOf(cell: number): number {
    const { slots, cells } = this;
    const mask = slots.length - 1;
    let slot = Math.imul(cell, 0x9e3779b1) >>> Math.clz32(mask);
    while (slots[slot] !== 0 && cells[slots[slot] - 1] !== cell) slot = (slot + 1) & mask;
    return slot;
  }

  private grow(): void {
    const { values, cells } = this;
    this.values = new Float32Array(2 * values.length);
    this.values.set(values);
    this.cells = new Uint32Array(2 * cells.length);
    this.cells.set(cells);
    this.slots = new Uint32Array(2 * this.slots.length);
    for (let index = 0; index < this.count; index++) this.slots[this.slotOf(cells[index])] = index + 1;
  }
}

function rootCorner(coordinate: number): number {
  return Math.floor((coordinate + ROOT_SHIFT_M) / ROOT_M) * ROOT_M - ROOT_SHIFT_M;
}

function keepLevels(node: PointNode | undefined, levels: number): void {
  if (node && levels === 1) node.children = [];
  for (const child of node?.children ?? []) keepLevels(child, levels - 1);
}

/** A point that comes again, as in a snapshot after a reconnection, is kept once. */
export class PointTree {
  readonly roots = new Map<string, PointNode>();
  readonly sample = new Sample();
  private readonly countByLevel = new Array<number>(LEVELS).fill(0);
  private lastRoot: PointNode | undefined;

  get count(): number {
    return this.countByLevel.reduce((sum, count) => sum + count);
  }

  /** Roughly how far neighbouring points are apart. */
  get spacingM(): number {
    return ROOT_M / GRID / 2 ** this.countByLevel.indexOf(Math.max(...this.countByLevel));
  }

  /** Beyond `mostPoints` the finest level is given up for good, which thins the whole cloud evenly. */
  add({ origin, x, y, z, intensity }: PointSet, mostPoints: number): void {
    const from = origin ?? { x: 0, y: 0, z: 0 };
    for (let i = 0; i < x.length; i++) this.addPoint(from.x + x[i], from.y + y[i], from.z + z[i], intensity[i] || 0);
    while (this.count > mostPoints && this.countByLevel.length > 1) {
      this.countByLevel.pop();
      for (const root of this.roots.values()) keepLevels(root, this.countByLevel.length);
    }
  }

  private addPoint(x: number, y: number, z: number, intensity: number): void {
    if (!Number.isFinite(x + y + z)) return;
    let node = this.rootAt(rootCorner(x), rootCorner(y), rootCorner(z));
    for (let level = 0; ; level++) {
      const outcome = node.offer(x - node.x, y - node.y, z - node.z, intensity);
      if (outcome === "kept") {
        this.countByLevel[level]++;
        this.sample.add(x, y, z, intensity);
      }
      if (outcome !== "occupied" || level + 1 === this.countByLevel.length) return;
      node = node.childAt(x - node.x, y - node.y, z - node.z);
    }
  }

  private rootAt(x: number, y: number, z: number): PointNode {
    if (this.lastRoot?.x !== x || this.lastRoot.y !== y || this.lastRoot.z !== z) {
      const key = [x, y, z].join();
      this.lastRoot = this.roots.get(key) ?? new PointNode(x, y, z, ROOT_M);
      this.roots.set(key, this.lastRoot);
    }
    return this.lastRoot;
  }
}
