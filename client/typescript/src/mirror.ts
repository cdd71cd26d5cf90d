import { FleetlioError } from "./errors.js";
import { addedPoints, allocate, coordinates, type Points } from "./points.js";
import type { MapDelta } from "./v1.js";

// The server's maps lie on this grid.
const STEPS_PER_M = 1024;
const CELL_STEPS = 4 * STEPS_PER_M;

/** A cube of 4 m, so that a removal visits only the points near it. */
interface Cell {
  index: number[];
  /** By the position within the cell, as one number. */
  intensities: Map<number, number>;
}

/** Rebuilds one track's map from its deltas. Positions are held to 1/1024 m, and one that comes twice is held once. */
export class MapMirror {
  readonly #keepEverything: boolean;
  readonly #cells = new Map<string, Cell>();
  #revision = 0n;

  /** It holds the server's working map, or with `keepEverything` everything that was ever mapped. */
  constructor({ keepEverything = false } = {}) {
    this.#keepEverything = keepEverything;
  }

  /** Takes the next delta, or the start of a snapshot. Any other delta throws `DATA_LOSS`, and changes nothing. */
  apply(delta: MapDelta): void {
    if (!delta.cleared && delta.revision !== this.#revision + 1n) {
      throw new FleetlioError("DATA_LOSS", `Map revision ${delta.revision} came after revision ${this.#revision}.`);
    }
    const { xyz, intensity } = addedPoints(delta);
    this.#revision = delta.revision;
    if (delta.cleared && !this.#keepEverything) this.#cells.clear();
    intensity.forEach((value, i) => {
      this.#add([xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]], value);
    });
    if (this.#keepEverything) return;
    for (const { min, max } of delta.removed) this.#remove(coordinates(min), coordinates(max));
  }

  /** Of the last delta applied; 0 before the first. */
  get revision(): bigint {
    return this.#revision;
  }

  /** The number of points. */
  get size(): number {
    let size = 0;
    for (const cell of this.#cells.values()) size += cell.intensities.size;
    return size;
  }

  /** A copy of the points, in the `odom` frame and in no particular order. */
  points(): Points {
    const points = allocate(this.size);
    let i = 0;
    for (const cell of this.#cells.values()) {
      for (const [code, intensity] of cell.intensities) {
        points.xyz.set(positionIn(cell, code), 3 * i);
        points.intensity[i++] = intensity;
      }
    }
    return points;
  }

  #add(position: number[], intensity: number): void {
    const steps = position.map((x) => Math.round(x * STEPS_PER_M));
    const index = steps.map(cellOf);
    const code = steps.reduceRight((sum, step, axis) => sum * CELL_STEPS + step - index[axis] * CELL_STEPS, 0);
    const key = index.join();
    let cell = this.#cells.get(key);
    if (!cell) this.#cells.set(key, (cell = { index, intensities: new Map() }));
    if (!cell.intensities.has(code)) cell.intensities.set(code, intensity);
  }

  #remove(min: number[], max: number[]): void {
    const [first, last] = [min, max].map((corner) => corner.map((x) => cellOf(x * STEPS_PER_M)));
    for (const key of this.#keysBetween(first, last)) {
      const cell = this.#cells.get(key);
      if (!cell) continue;
      for (const code of cell.intensities.keys()) {
        if (positionIn(cell, code).every((x, axis) => min[axis] <= x && x < max[axis])) cell.intensities.delete(code);
      }
      if (cell.intensities.size === 0) this.#cells.delete(key);
    }
  }

  /** The keys of a block of cells, or of all that exist if those are fewer. */
  *#keysBetween(first: number[], last: number[]): Generator<string> {
    const [nx, ny, nz] = first.map((start, axis) => Math.max(1, 1 + last[axis] - start));
    if (nx * ny * nz <= this.#cells.size) {
      for (let i = 0; i < nx * ny * nz; i++) {
        yield [first[0] + (i % nx), first[1] + (Math.floor(i / nx) % ny), first[2] + Math.floor(i / nx / ny)].join();
      }
    } else {
      yield* this.#cells.keys();
    }
  }
}

function cellOf(steps: number): number {
  return Math.floor(steps / CELL_STEPS);
}

function positionIn(cell: Cell, code: number): number[] {
  return cell.index.map(
    (index, axis) => (index * CELL_STEPS + (Math.floor(code / CELL_STEPS ** axis) % CELL_STEPS)) / STEPS_PER_M,
  );
}
