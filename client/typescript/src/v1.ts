// The messages and enumerations of the API.
export * from "./generated/fleetlio/v1/fleet_pb.js";
export * from "./generated/fleetlio/v1/geometry_pb.js";
export * from "./generated/fleetlio/v1/maps_pb.js";
export * from "./generated/fleetlio/v1/sensors_pb.js";
export * from "./generated/fleetlio/v1/state_pb.js";
export * from "./generated/fleetlio/v1/tracking_pb.js";
