"""One exception for each status that a caller may want to tell apart."""

from __future__ import annotations

from typing import cast

import grpc


class FleetlioError(Exception):
    """A call or a track failed. The message names the cause."""

    code = grpc.StatusCode.UNKNOWN


class InvalidArgumentError(FleetlioError):
    """An unknown estimator, option or LiDAR, or a value out of range."""

    code = grpc.StatusCode.INVALID_ARGUMENT


class NotFoundError(FleetlioError):
    """No such map or track. A track that has expired or was deleted ends with this."""

    code = grpc.StatusCode.NOT_FOUND


class DeadlineExceededError(FleetlioError):
    """The track had no input for the server's `--idle-timeout`."""

    code = grpc.StatusCode.DEADLINE_EXCEEDED


class AbortedError(FleetlioError):
    """Another run has taken the track's id."""

    code = grpc.StatusCode.ABORTED


class FailedPreconditionError(FleetlioError):
    """The track or the map is not in the state that the call needs."""

    code = grpc.StatusCode.FAILED_PRECONDITION


class OutOfRangeError(FleetlioError):
    """A map is beyond the store's limits."""

    code = grpc.StatusCode.OUT_OF_RANGE


class ResourceExhaustedError(FleetlioError):
    """One of the server's limits was reached."""

    code = grpc.StatusCode.RESOURCE_EXHAUSTED


class UnauthenticatedError(FleetlioError):
    """The token is missing or unknown."""

    code = grpc.StatusCode.UNAUTHENTICATED


class PermissionDeniedError(FleetlioError):
    """The token's role does not allow the call."""

    code = grpc.StatusCode.PERMISSION_DENIED


class UnavailableError(FleetlioError):
    """The server could not be reached or started, or its store failed."""

    code = grpc.StatusCode.UNAVAILABLE


class DataLossError(FleetlioError):
    """Inputs or outputs are gone for good, or what was stored or sent is damaged."""

    code = grpc.StatusCode.DATA_LOSS


class UnimplementedError(FleetlioError):
    """The server does not have this call, or is not fleetlio's."""

    code = grpc.StatusCode.UNIMPLEMENTED


class InternalError(FleetlioError):
    """A map plugin or an estimator failed."""

    code = grpc.StatusCode.INTERNAL


class CancelledError(FleetlioError):
    """The track was closed before it had finished, or its client is closed."""

    code = grpc.StatusCode.CANCELLED


_BY_CODE = {kind.code: kind for kind in FleetlioError.__subclasses__()}


def from_rpc(failure: grpc.RpcError, address: str) -> FleetlioError:
    call = cast(grpc.Call, failure)
    message = call.details() or call.code().name
    if call.code() is grpc.StatusCode.UNAVAILABLE:
        message = f"The server at {address} is unavailable: {message}"
    error = _BY_CODE.get(call.code(), FleetlioError)(message)
    error.code = call.code()
    return error
