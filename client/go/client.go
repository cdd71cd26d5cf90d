// Package fleetlio is the Go client of fleetlio: LiDAR-inertial odometry and fleet localisation over gRPC.
//
// The messages are those of the API, in package fleetliov1. A [Client] and a [Track] are safe for concurrent use.
package fleetlio

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"iter"
	"time"

	"google.golang.org/grpc"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// Options says how to reach a server. The zero value suits a server on this machine without access control.
type Options struct {
	// TLS turns TLS on. An empty configuration trusts the system's authorities; see also [LoadTLS].
	TLS *tls.Config
	// Token is the bearer token. White space around it is ignored.
	Token string
	// AllowTokenInClear lets the token leave this machine without TLS.
	AllowTokenInClear bool
	// ReconnectFor is how long a track or a watch tries to get its server back. 0 means a minute.
	ReconnectFor time.Duration
	// MaxUnreadBytes bounds the outputs that wait for a track's reader; see [Track.Recv]. 0 means 256 MiB.
	MaxUnreadBytes int
}

// A Client calls one server, or its replicas behind one address.
type Client struct {
	dial           func() (*grpc.ClientConn, error)
	conn           *grpc.ClientConn // Tracks and watches each dial their own.
	reconnectFor   time.Duration
	maxUnreadBytes int
	open           context.Context
	close          context.CancelFunc
}

// NewClient returns a client of the server at "HOST:PORT" or "unix:PATH". It connects on the first call.
func NewClient(address string, options Options) (*Client, error) {
	dial, err := dialer(address, options)
	if err != nil {
		return nil, err
	}
	conn, err := dial()
	if err != nil {
		return nil, err
	}
	c := &Client{
		dial:           dial,
		conn:           conn,
		reconnectFor:   cmp.Or(options.ReconnectFor, time.Minute),
		maxUnreadBytes: cmp.Or(options.MaxUnreadBytes, 256<<20),
	}
	c.open, c.close = context.WithCancel(context.Background())
	return c, nil
}

// Close cancels the client's calls, tracks and watches.
func (c *Client) Close() error {
	c.close()
	return c.conn.Close()
}

// Capabilities lists the server's estimators, map plugins, options and limits.
func (c *Client) Capabilities(ctx context.Context) (*pb.GetCapabilitiesResponse, error) {
	response, err := pb.NewTrackingServiceClient(c.conn).GetCapabilities(ctx, &pb.GetCapabilitiesRequest{})
	return response, fromRPC(err)
}

// whileOpen returns a context that also ends when the client is closed.
func (c *Client) whileOpen(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	if c.open.Err() != nil {
		cancel()
	}
	release := context.AfterFunc(c.open, cancel)
	return ctx, func() {
		release()
		cancel()
	}
}

// responses makes a streaming call, which ends with the loop.
func responses[Request, Response any](
	ctx context.Context,
	call func(context.Context, *Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Response], error),
	request *Request,
) iter.Seq2[*Response, error] {
	return func(yield func(*Response, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := call(ctx, request)
		for err == nil {
			var response *Response
			if response, err = stream.Recv(); err == nil && !yield(response, nil) {
				return
			}
		}
		if err != io.EOF {
			yield(nil, fromRPC(err))
		}
	}
}
