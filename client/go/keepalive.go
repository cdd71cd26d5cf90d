package fleetlio

import (
	"context"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health/grpc_health_v1"
)

// grpc-go sends HTTP/2 pings at most every 10 s, which is too slow to notice a stalled link. So a health check serves
// as the ping, and the socket gives up when nothing at all has come back.
const (
	pingInterval   = 2 * time.Second
	pingTimeout    = 3 * time.Second
	longestSilence = pingInterval + pingTimeout
)

// ping makes the server say something at each interval, until the connection is closed.
func ping(conn *grpc.ClientConn) {
	health := grpc_health_v1.NewHealthClient(conn)
	for state := conn.GetState(); state != connectivity.Shutdown; state = conn.GetState() {
		if changesBeforePing(conn, state) {
			continue
		}
		ctx, cancel := context.WithTimeout(context.Background(), pingTimeout)
		_, _ = health.Check(ctx, &grpc_health_v1.HealthCheckRequest{}) // A refusal is an answer too.
		cancel()
	}
}

// changesBeforePing reports whether the state changed before a ping was due. Only a ready connection is ever due one.
func changesBeforePing(conn *grpc.ClientConn, state connectivity.State) bool {
	ctx := context.Background()
	if state == connectivity.Ready {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, pingInterval)
		defer cancel()
	}
	return conn.WaitForStateChange(ctx, state)
}

// impatientCredentials puts an impatientConn beneath any transport security.
type impatientCredentials struct {
	credentials.TransportCredentials
}

func (c impatientCredentials) ClientHandshake(
	ctx context.Context, authority string, conn net.Conn,
) (net.Conn, credentials.AuthInfo, error) {
	return c.TransportCredentials.ClientHandshake(ctx, authority, impatientConn{conn})
}

func (c impatientCredentials) Clone() credentials.TransportCredentials {
	return impatientCredentials{c.TransportCredentials.Clone()}
}

type impatientConn struct{ net.Conn }

func (c impatientConn) Read(buffer []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(longestSilence)); err != nil {
		return 0, err
	}
	return c.Conn.Read(buffer)
}
