import { endianness } from "node:os";
import { inflateSync } from "node:zlib";

import { create } from "@bufbuild/protobuf";
import { BinaryReader } from "@bufbuild/protobuf/wire";

import { FleetlioError } from "./errors.js";
import * as v1 from "./v1.js";

const CHUNK_POINTS = 1 << 16;
// A 32-bit offset from the nearest multiple of this is exact to 0.03 mm.
const ORIGIN_STEP_M = 2048;
const LONGEST_VARINT_BYTES = 5;

/** Points of a map. Doubles keep the millimetres of large coordinates. */
export interface Points {
  /** x, y and z of each point in turn, in metres. */
  xyz: Float64Array;
  /** One for each point, in the sensor's own scale. */
  intensity: Float32Array;
}

/** The returns of one sweep. */
export interface SweepPoints {
  /** x, y and z of each point in turn, in metres in the LiDAR's frame. */
  xyz: ArrayLike<number>;
  intensity?: ArrayLike<number>;
  /** Since the cloud's stamp. Without them, the server may estimate times from azimuth. */
  timeS?: ArrayLike<number>;
}

/** Makes a cloud of points. A driver's PointCloud2 needs no conversion: put it in a `RawCloud`. */
export function createCloud(timeNs: bigint, { xyz, intensity, timeS }: SweepPoints): v1.Cloud {
  const width = countOf(xyz, intensity, timeS);
  const names = ["x", "y", "z", ...(intensity ? ["intensity"] : []), ...(timeS ? ["time"] : [])];
  const values = new Float32Array(width * names.length);
  for (let i = 0, at = 0; i < width; i++) {
    for (let axis = 0; axis < 3; axis++) values[at++] = xyz[3 * i + axis];
    if (intensity) values[at++] = intensity[i];
    if (timeS) values[at++] = timeS[i];
  }
  const raw = {
    width,
    fields: names.map((name, i) => ({ name, offset: 4 * i, type: v1.FieldType.FLOAT32 })),
    pointStep: 4 * names.length,
    bigEndian: endianness() === "BE",
    data: new Uint8Array(values.buffer),
  };
  return create(v1.CloudSchema, { timeNs, encoding: { case: "raw", value: raw } });
}

/** The points of some sets, such as that of a registered sweep. */
export function pointsOf(...sets: v1.PointSet[]): Points {
  const points = allocate(sets.reduce((sum, set) => sum + set.x.length, 0));
  let first = 0;
  for (const { origin, x, y, z, intensity } of sets) {
    if ([y.length, z.length, intensity.length || x.length].some((length) => length !== x.length)) {
      throw new FleetlioError("DATA_LOSS", "A point set has lists of unequal length.");
    }
    const start = coordinates(origin);
    [x, y, z].forEach((offsets, axis) => {
      offsets.forEach((offset, i) => (points.xyz[3 * (first + i) + axis] = start[axis] + offset));
    });
    points.intensity.set(intensity, first);
    first += x.length;
  }
  return points;
}

/** The points that a delta adds, whether they came packed or not. */
export function addedPoints({ added, packedAdded }: v1.MapDelta): Points {
  if (!packedAdded?.count) return added ? pointsOf(added) : allocate(0);
  try {
    return unpack(packedAdded);
  } catch (error) {
    throw new FleetlioError("DATA_LOSS", `The ${packedAdded.count} packed points are damaged: ${String(error)}`);
  }
}

function unpack({ origin, stepM, count, intensityStep, data }: v1.PackedPoints): Points {
  const reader = new BinaryReader(inflateSync(data, { maxOutputLength: 4 * count * LONGEST_VARINT_BYTES }));
  if (reader.len < 4 * count) throw new RangeError("the data is too short");
  const points = allocate(count);
  const readColumn = (use: (value: number, i: number) => void) => {
    for (let i = 0, value = 0; i < count; i++) use((value = (value + reader.sint32()) | 0), i);
  };
  coordinates(origin).forEach((start, axis) => {
    readColumn((value, i) => (points.xyz[3 * i + axis] = start + stepM * value));
  });
  readColumn((value, i) => (points.intensity[i] = intensityStep * value));
  if (reader.pos !== reader.len) throw new RangeError("the data does not end with them");
  return points;
}

/** Splits points into the chunks of an import. */
export function* chunksOf({ xyz, intensity }: Points): Generator<v1.MapChunk> {
  const originNear = (x: number) => (Number.isFinite(x) ? Math.round(x / ORIGIN_STEP_M) * ORIGIN_STEP_M : 0);
  const count = countOf(xyz, intensity);
  for (let first = 0; first < count; first += CHUNK_POINTS) {
    const sets = new Map<string, v1.PointSet>();
    for (let i = first; i < Math.min(first + CHUNK_POINTS, count); i++) {
      const [x, y, z] = [xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]];
      const origin = { x: originNear(x), y: originNear(y), z: originNear(z) };
      const key = `${origin.x} ${origin.y} ${origin.z}`;
      let set = sets.get(key);
      if (!set) sets.set(key, (set = create(v1.PointSetSchema, { origin })));
      set.x.push(x - origin.x);
      set.y.push(y - origin.y);
      set.z.push(z - origin.z);
      set.intensity.push(intensity[i]);
    }
    yield create(v1.MapChunkSchema, { pointSets: [...sets.values()] });
  }
}

export function coordinates(vector?: v1.Vector3): number[] {
  return vector ? [vector.x, vector.y, vector.z] : [0, 0, 0];
}

export function allocate(count: number): Points {
  return { xyz: new Float64Array(3 * count), intensity: new Float32Array(count) };
}

function countOf(xyz: ArrayLike<number>, ...columns: (ArrayLike<number> | undefined)[]): number {
  const lengths = columns.flatMap((column) => column?.length ?? []);
  if (xyz.length % 3 !== 0 || lengths.some((length) => 3 * length !== xyz.length)) {
    throw new FleetlioError(
      "INVALID_ARGUMENT",
      `xyz needs three numbers for each point and the other lists one, but they have ${[xyz.length, ...lengths].join(", ")}.`,
    );
  }
  return xyz.length / 3;
}
