package fleetlio

import "time"

const (
	pingInterval   = time.Second
	pingTimeout    = 3 * time.Second
	leastBytesPerS = 32_000    // No link is taken to be slower.
	tellingBytes   = 512 << 10 // A smaller burst may pass a slow link at once, and so says nothing about its rate.
)

// A liveness tells a dead link from a slow one, by the rules of client/cpp/liveness.h. A ping waits behind the clouds
// that were sent before it, so it is given the time that those need at the rate which the ping before it proved.
type liveness struct {
	heard, answered, unprovedSince, writeBegan time.Time
	begunBytes, writtenBytes, arrivedBytes     int64
	bytesPerS                                  float64
	ping                                       *ping
}

type ping struct {
	sent         time.Time
	patience     time.Duration
	writtenBytes int64
	restSince    time.Time // No later byte had set out before this.
}

func newLiveness(now time.Time) liveness {
	return liveness{heard: now, answered: now, unprovedSince: now, bytesPerS: leastBytesPerS}
}

// beginPing reports whether a ping is due, and if so counts it as sent.
func (l *liveness) beginPing(now time.Time) bool {
	isBurst := float64(l.writtenBytes-l.arrivedBytes) >= max(tellingBytes, l.bytesPerS*pingInterval.Seconds())
	if l.ping != nil || !isBurst && now.Sub(l.answered) < pingInterval {
		return false
	}
	l.ping = &ping{sent: now, writtenBytes: l.writtenBytes, restSince: now}
	if l.begunBytes > l.writtenBytes {
		l.ping.restSince = l.writeBegan
	}
	l.allowForQueue()
	return true
}

// allowForQueue takes all that has been begun to lie ahead of the ping.
func (l *liveness) allowForQueue() {
	l.ping.patience = pingTimeout + time.Duration(float64(l.begunBytes-l.arrivedBytes)/l.bytesPerS*float64(time.Second))
}

func (l *liveness) endPing(now time.Time) {
	provedBytes := float64(l.ping.writtenBytes - l.arrivedBytes)
	l.bytesPerS = max(leastBytesPerS, provedBytes/max(now.Sub(l.unprovedSince).Seconds(), 1e-6))
	l.arrivedBytes, l.unprovedSince = l.ping.writtenBytes, l.ping.restSince
	l.heard, l.answered, l.ping = now, now, nil
}

func (l *liveness) isDead(now time.Time) bool {
	return l.ping != nil && min(now.Sub(l.ping.sent), now.Sub(l.heard)) > l.ping.patience
}
