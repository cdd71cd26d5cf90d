export { Client, type MapPart } from "./client.js";
export type { CallOptions, ClientOptions, TlsOptions } from "./options.js";
export { type ErrorCode, FleetlioError } from "./errors.js";
export { MapMirror } from "./mirror.js";
export { addedPoints, createCloud, type Points, pointsOf, type SweepPoints } from "./points.js";
export type { Track, TrackSettings } from "./track.js";
export * as v1 from "./v1.js";
