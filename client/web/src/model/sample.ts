import { Box3, Vector3 } from "three";

const MOST_POINTS = 4096;
const MOST_LANDMARKS = 400;
const OUTLIER_SHARE = 0.01;

/** What a cloud is like, outliers apart. */
export interface Survey {
  box: Box3;
  /** A few hundred of the points in the box. */
  landmarks: Vector3[];
  intensities: [number, number];
  /** A height just beneath the ceiling, if the cloud is of a room. */
  ceilingM: number | undefined;
}

function rangeOf(sorted: Float64Array): [number, number] {
  const outliers = Math.floor(sorted.length * OUTLIER_SHARE);
  return [sorted[outliers], sorted[sorted.length - 1 - outliers]];
}

/** A ceiling is a top layer that has a good share of all points, and many more than the layer beneath it. */
function findCeiling(heights: Float64Array): number | undefined {
  const [low, high] = rangeOf(heights);
  const layerM = (high - low) / 8;
  const shareAbove = (height: number) => heights.filter((z) => z > height).length / heights.length;
  const top = shareAbove(high - layerM);
  const next = shareAbove(high - 2 * layerM) - top;
  return high - low > 2 && top > 0.15 && top > 2 * next ? high - 1.5 * layerM : undefined;
}

/** Every n-th point of a growing cloud, for an n that doubles as needed. */
export class Sample {
  private points: number[][] = [];
  private stride = 1;
  private seen = 0;
  private surveyed: { seen: number; survey: Survey } | undefined;

  add(x: number, y: number, z: number, intensity: number): void {
    if (this.seen++ % this.stride !== 0) return;
    if (this.points.push([x, y, z, intensity]) < MOST_POINTS) return;
    this.points = this.points.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }

  /** Nothing while there are no points. */
  get survey(): Survey | undefined {
    if (this.seen > 1.02 * (this.surveyed?.seen ?? 0)) {
      const columns = [0, 1, 2, 3].map((axis) => Float64Array.from(this.points, (point) => point[axis]).sort());
      const [x, y, z, intensities] = columns.map(rangeOf);
      const box = new Box3(new Vector3(x[0], y[0], z[0]), new Vector3(x[1], y[1], z[1]));
      const inside = this.points.map((point) => new Vector3(...point)).filter((point) => box.containsPoint(point));
      const landmarks = inside.filter((_, index) => index % Math.ceil(inside.length / MOST_LANDMARKS) === 0);
      this.surveyed = { seen: this.seen, survey: { box, landmarks, intensities, ceilingM: findCeiling(columns[2]) } };
    }
    return this.surveyed?.survey;
  }
}
