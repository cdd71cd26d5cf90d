import { call, messageOf } from "../api/call.ts";
import { MapService, type MapInfo, type MapVersion } from "../api/v1.ts";
import { PointTree } from "./point_tree.ts";

const MOST_POINTS = 10_000_000;

export function keyOf({ name, version }: MapVersion): string {
  return `${String(version)} ${name}`;
}

export function infoOf(version: MapVersion, maps: MapInfo[]): MapInfo | undefined {
  return maps.find(({ map }) => map?.name === version.name && map.version === version.version);
}

/** Equal for maps that share a frame, because one extends the other or both a third. */
export function frameOf(version: MapVersion, maps: MapInfo[]): string {
  const parent = infoOf(version, maps)?.parent;
  return parent ? frameOf(parent, maps) : keyOf(version);
}

/** A stored map's points, which load from when it is made until it is closed. */
export class StoredMap {
  readonly cloud = new PointTree();
  /** From 0 to 1. */
  loadedShare = 0;
  problem = "";
  private readonly loading = new AbortController();

  constructor(
    readonly version: MapVersion,
    onChange: () => void,
  ) {
    void this.load(onChange)
      .catch((error: unknown) => (this.problem = messageOf(error)))
      .finally(onChange);
  }

  close(): void {
    this.loading.abort();
  }

  private async load(onChange: () => void): Promise<void> {
    let total = 1;
    let loaded = 0;
    for await (const { part } of call(MapService.method.exportMap, { map: this.version }, this.loading.signal)) {
      if (part.case === "info") total = Number(part.value.points);
      for (const points of part.case === "chunk" ? part.value.pointSets : []) {
        this.cloud.add(points, MOST_POINTS);
        loaded += points.x.length;
      }
      this.loadedShare = loaded / total;
      onChange();
    }
    this.loadedShare = 1;
  }
}
