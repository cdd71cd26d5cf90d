package fleetlio

import (
	"context"
	"io"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	firstDelay   = 50 * time.Millisecond
	longestDelay = time.Second
)

// An ending is how one call of a track or a watch ended.
type ending struct {
	err     error       // Nil if there is nothing more to do.
	started bool        // Whether the server had confirmed the call.
	trailer metadata.MD // Empty if the server did not end the call.
}

func (e ending) isTransient() bool {
	switch status.Code(e.err) {
	case codes.Unavailable:
		return true
	case codes.Canceled, codes.Unknown, codes.Internal, codes.Unimplemented:
		return len(e.trailer.Get("fleetlio-status")) == 0
	case codes.ResourceExhausted:
		return !e.started // Another replica may have room.
	default:
		return false
	}
}

// keepCalling makes a call again whenever it breaks. Each has a new connection, which may lead to another replica. A
// first call that does not start is not repeated, so that a wrong address or certificate shows at once.
func (c *Client) keepCalling(ctx context.Context, call func(*grpc.ClientConn) ending) error {
	var brokeAt time.Time
	var delay time.Duration
	for {
		conn, err := c.dial()
		if err != nil {
			return err
		}
		end := func() ending {
			defer conn.Close()
			return call(conn)
		}()
		if end.err == io.EOF {
			end.err = errorf(codes.Unavailable, "The call ended early.")
		}
		if end.started {
			brokeAt, delay = time.Now(), firstDelay
		}
		switch {
		case end.err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case brokeAt.IsZero() || !end.isTransient():
			return fromRPC(end.err)
		case time.Since(brokeAt) > c.reconnectFor:
			return errorf(codes.Unavailable, "Gave up reconnecting after %v (Options.ReconnectFor): %s",
				c.reconnectFor, status.Convert(end.err).Message())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(delay/2 + rand.N(delay/2)): // Robots that lost one server do not all return at once.
			delay = min(2*delay, longestDelay)
		}
	}
}
