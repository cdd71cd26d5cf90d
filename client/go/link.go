package fleetlio

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health/grpc_health_v1"
)

const (
	tickInterval = 200 * time.Millisecond
	pingHandover = 20 * time.Millisecond // How long a write holds back, so that a ping that is due goes next.
)

// linkCredentials puts a link beneath any transport security.
type linkCredentials struct {
	credentials.TransportCredentials
	conn func() *grpc.ClientConn
}

func (c linkCredentials) ClientHandshake(
	ctx context.Context, authority string, socket net.Conn,
) (net.Conn, credentials.AuthInfo, error) {
	l := &link{Conn: socket, conn: c.conn(), liveness: newLiveness(time.Now())}
	l.open, l.close = context.WithCancelCause(context.Background())
	secured, info, err := c.TransportCredentials.ClientHandshake(ctx, authority, l)
	if err == nil {
		go l.watch()
	}
	return secured, info, err
}

func (c linkCredentials) Clone() credentials.TransportCredentials {
	return linkCredentials{c.TransportCredentials.Clone(), c.conn}
}

// A link is a socket that pings its server, and closes itself when it is dead.
type link struct {
	net.Conn
	conn  *grpc.ClientConn
	open  context.Context
	close context.CancelCauseFunc

	mu       sync.Mutex
	liveness liveness
}

func (l *link) Read(buffer []byte) (int, error) {
	n, err := l.Conn.Read(buffer)
	if cause := context.Cause(l.open); err != nil && cause != nil {
		return n, cause
	}
	l.update(func(v *liveness) { v.heard = time.Now() })
	return n, err
}

func (l *link) Write(data []byte) (int, error) {
	l.update(func(v *liveness) { v.begunBytes, v.writeBegan = v.begunBytes+int64(len(data)), time.Now() })
	l.pingIfDue()
	defer l.update(func(v *liveness) { v.writtenBytes = v.begunBytes })
	return l.Conn.Write(data)
}

func (l *link) Close() error {
	l.close(net.ErrClosed)
	return l.Conn.Close()
}

func (l *link) update(change func(*liveness)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.liveness)
}

func (l *link) watch() {
	for l.open.Err() == nil {
		l.pingIfDue()
		time.Sleep(tickInterval)
		l.update(func(v *liveness) {
			if v.isDead(time.Now()) {
				l.close(fmt.Errorf("the server has not answered for %.1f s", time.Since(v.heard).Seconds()))
			}
		})
	}
	_ = l.Conn.Close()
}

func (l *link) pingIfDue() {
	var isDue bool
	l.update(func(v *liveness) { isDue = v.beginPing(time.Now()) })
	if !isDue {
		return
	}
	queued := make(chan struct{})
	go l.ping(queued)
	select {
	case <-queued:
	case <-time.After(pingHandover):
	}
}

// grpc-go lets no application send an HTTP/2 ping. This is its cheapest call, and any status will do for an answer.
func (l *link) ping(queued chan<- struct{}) {
	stream, err := l.conn.NewStream(l.open, &grpc.StreamDesc{}, grpc_health_v1.Health_Check_FullMethodName)
	if err == nil {
		_ = stream.SendMsg(&grpc_health_v1.HealthCheckRequest{})
	}
	l.update((*liveness).allowForQueue)
	close(queued)
	if err == nil {
		_ = stream.RecvMsg(&grpc_health_v1.HealthCheckResponse{})
	}
	l.update(func(v *liveness) { v.endPing(time.Now()) })
}
