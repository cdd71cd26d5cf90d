import { Health, LocalizationStatus, TrackStatus, type MapVersion } from "../api/v1.ts";
import { hasEnded, type Robot } from "../model/robot.ts";

export type Tone = "good" | "waiting" | "warning" | "bad" | "idle";
type Words<Key extends number> = Partial<Record<Key, [word: string, tone: Tone]>>;

const STATUS: Words<TrackStatus> = {
  [TrackStatus.FINISHED]: ["finished", "idle"],
  [TrackStatus.FAILED]: ["failed", "bad"],
  [TrackStatus.DETACHED]: ["detached", "warning"],
};
const HEALTH: Words<Health> = {
  [Health.INITIALIZING]: ["initialising", "waiting"],
  [Health.TRACKING]: ["tracking", "good"],
  [Health.DEGRADED]: ["degraded", "warning"],
  [Health.LOST]: ["lost", "bad"],
};
const LOCALIZATION: Words<LocalizationStatus> = {
  [LocalizationStatus.SEARCHING]: ["Searching in", "waiting"],
  [LocalizationStatus.AMBIGUOUS]: ["Ambiguous in", "warning"],
  [LocalizationStatus.NOT_FOUND]: ["Not found in", "warning"],
  [LocalizationStatus.LOCALIZED]: ["Localised in", "good"],
  [LocalizationStatus.OUTSIDE_MAP]: ["Outside", "warning"],
  [LocalizationStatus.LOST]: ["Lost in", "bad"],
};

export interface Standing {
  word: string;
  tone: Tone;
  reason: string;
}

export function standingOf({ info, state }: Robot): Standing {
  const status = STATUS[info.status];
  const [word, tone] = status ?? (state && HEALTH[state.health]) ?? ["no pose yet", "waiting"];
  return { word, tone, reason: status ? info.statusReason : (state?.healthReason ?? "") };
}

export function localizationOf({ info, state }: Robot): Standing {
  if (!info.localizeIn) return { word: info.recordMap ? "Mapping" : "Odometry", tone: "idle", reason: "" };
  if (hasEnded(info)) return { word: `Ran in ${mapName(info.localizeIn)}`, tone: "idle", reason: "" };
  const found = state?.localization;
  const [word, tone] = (found && LOCALIZATION[found.status]) ?? ["Searching in", "waiting"];
  return { word: `${word} ${mapName(info.localizeIn)}`, tone, reason: found?.reason ?? "" };
}

export function mapName({ name, version }: MapVersion): string {
  return `${name} v${String(version)}`;
}

const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function compact(count: number | bigint): string {
  return COMPACT.format(count);
}

export function counted(count: number, noun: string): string {
  return `${String(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function coordinates({ x, y, z }: { x: number; y: number; z: number }): string {
  return [x, y, z].map((metres) => metres.toFixed(2)).join(", ");
}
