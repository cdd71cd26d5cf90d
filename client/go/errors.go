package fleetlio

import (
	"context"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Kinds of failure, for [errors.Is]. A cancelled call matches [context.Canceled], and a late one
// [context.DeadlineExceeded].
var (
	ErrInvalidArgument    = &Error{Code: codes.InvalidArgument}
	ErrNotFound           = &Error{Code: codes.NotFound}
	ErrFailedPrecondition = &Error{Code: codes.FailedPrecondition}
	ErrOutOfRange         = &Error{Code: codes.OutOfRange}
	ErrResourceExhausted  = &Error{Code: codes.ResourceExhausted}
	ErrUnauthenticated    = &Error{Code: codes.Unauthenticated}
	ErrPermissionDenied   = &Error{Code: codes.PermissionDenied}
	ErrUnavailable        = &Error{Code: codes.Unavailable}
	ErrDataLoss           = &Error{Code: codes.DataLoss}
	ErrUnimplemented      = &Error{Code: codes.Unimplemented}
	ErrInternal           = &Error{Code: codes.Internal}
	ErrAborted            = &Error{Code: codes.Aborted} // Another run has taken the track's id.
)

// An Error is a failure that the server or this package reports.
type Error struct {
	Code    codes.Code
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("fleetlio: %v: %s", e.Code, e.Message) }

// Is reports whether target is the kind of this error.
func (e *Error) Is(target error) bool {
	switch target {
	case context.Canceled:
		return e.Code == codes.Canceled
	case context.DeadlineExceeded:
		return e.Code == codes.DeadlineExceeded
	}
	kind, ok := target.(*Error)
	return ok && kind.Message == "" && kind.Code == e.Code
}

// GRPCStatus lets package status read the error.
func (e *Error) GRPCStatus() *status.Status { return status.New(e.Code, e.Message) }

func errorf(code codes.Code, format string, arguments ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, arguments...)}
}

func fromRPC(err error) error {
	if s, ok := status.FromError(err); ok && err != nil {
		return &Error{Code: s.Code(), Message: s.Message()}
	}
	return err
}
