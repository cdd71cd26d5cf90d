import type { status } from "@grpc/grpc-js";

/** The name of a gRPC status, such as `"NOT_FOUND"`. */
export type ErrorCode = keyof typeof status;

/** A failure that the server or this package reports. */
export class FleetlioError extends Error {
  override name = "FleetlioError";

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** A call's status, when that is not OK. */
export class CallError extends FleetlioError {
  constructor(
    code: ErrorCode,
    message: string,
    /** Whether it is known to come from the server, and not from something on the way. */
    readonly isFromServer = false,
  ) {
    super(code, message);
  }
}
