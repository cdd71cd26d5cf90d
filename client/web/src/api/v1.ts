// The API's messages, as `./dev generate` writes them for the TypeScript client.
export * from "../../../typescript/src/generated/fleetlio/v1/fleet_pb.ts";
export * from "../../../typescript/src/generated/fleetlio/v1/geometry_pb.ts";
export * from "../../../typescript/src/generated/fleetlio/v1/maps_pb.ts";
export * from "../../../typescript/src/generated/fleetlio/v1/state_pb.ts";
