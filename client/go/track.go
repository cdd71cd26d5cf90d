package fleetlio

import (
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"iter"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// A Track is one robot's run. It survives broken links and server restarts, and gives each output exactly once.
//
// Outputs wait in memory until they are read, so sending never depends on reading: one goroutine may do both, in any
// order.
type Track struct {
	start  *pb.StartTrack
	cancel context.CancelFunc

	mu        sync.Mutex
	changed   chan struct{} // Closed and replaced whenever anything below changes.
	buffer    *resendBuffer
	started   *pb.TrackStarted // The first one.
	finishing bool
	received  uint64 // The greatest output number so far.
	unread    inbox
	summary   *pb.TrackSummary
	ended     bool
	err       error
}

// StartTrack opens a track, and returns once the server has confirmed it. The track lasts until [Track.Finish],
// [Track.Close] or the end of ctx. The RunId and Resume of start are the client's to set.
func (c *Client) StartTrack(ctx context.Context, start *pb.StartTrack) (*Track, error) {
	if start.GetRunId() != "" || start.GetResume() {
		return nil, errorf(codes.InvalidArgument, "The client sets RunId and Resume itself.")
	}
	t := &Track{
		start:   &pb.StartTrack{RunId: rand.Text()},
		unread:  inbox{limit: c.maxUnreadBytes},
		changed: make(chan struct{}),
		buffer:  newResendBuffer(cmp.Or(start.GetResendBufferBytes(), 256<<20)),
	}
	proto.Merge(t.start, start)
	ctx, t.cancel = c.whileOpen(ctx)
	go t.run(ctx, c)

	t.lockOnce(func() bool { return t.started != nil || t.ended })
	defer t.mu.Unlock()
	if t.started == nil {
		return nil, t.err
	}
	return t, nil
}

// Started is the server's first confirmation, with the track's id.
func (t *Track) Started() *pb.TrackStarted { return t.started }

// SendIMU sends IMU readings. Like the other Send methods it copies its message, and waits only if the track is not
// live and its resend buffer is full. If ctx ends first, nothing is sent and the track goes on.
func (t *Track) SendIMU(ctx context.Context, batch *pb.ImuBatch) error {
	return t.send(ctx, &pb.TrackRequest{Input: &pb.TrackRequest_Imu{Imu: batch}})
}

// SendCloud sends one sweep.
func (t *Track) SendCloud(ctx context.Context, cloud *pb.Cloud) error {
	return t.send(ctx, &pb.TrackRequest{Input: &pb.TrackRequest_Cloud{Cloud: cloud}})
}

// SendPoseHint tells a track that localises where it roughly is, as of the newest cloud.
func (t *Track) SendPoseHint(ctx context.Context, hint *pb.PoseHint) error {
	return t.send(ctx, &pb.TrackRequest{Input: &pb.TrackRequest_PoseHint{PoseHint: hint}})
}

func (t *Track) send(ctx context.Context, request *pb.TrackRequest) error {
	in, err := encode(request)
	if err != nil {
		return err
	}
	live := t.start.GetLive()
	if err := t.lockWhen(ctx, func() bool { return live || !t.buffer.isFull() || t.finishing || t.ended }); err != nil {
		return err
	}
	defer t.unlockChanged()
	switch {
	case t.err != nil:
		return t.err
	case t.finishing || t.ended:
		return errorf(codes.FailedPrecondition, "The track takes no input after Finish.")
	case live:
		t.buffer.addLive(in)
	default:
		t.buffer.add(in)
	}
	return nil
}

// Finish ends the input, and waits until the server has worked it off. The outputs can still be read afterwards. If
// ctx ends first, Finish can be called again.
func (t *Track) Finish(ctx context.Context) (*pb.TrackSummary, error) {
	t.mu.Lock()
	if !t.finishing {
		t.finishing = true
		t.buffer.add(mustEncode(&pb.TrackRequest{Input: &pb.TrackRequest_Finish{Finish: &pb.FinishTrack{}}}))
	}
	t.unlockChanged()

	if err := t.lockWhen(ctx, func() bool { return t.ended }); err != nil {
		return nil, err
	}
	defer t.mu.Unlock()
	return t.summary, t.err
}

// Recv returns the next output. After the last it returns [io.EOF], or the error that ended the track.
//
// Beyond [Options.MaxUnreadBytes] the oldest outputs are forgotten and the track goes on. Recv then returns
// [ErrDataLoss] once, and the next call goes on after them.
func (t *Track) Recv(ctx context.Context) (*pb.TrackResponse, error) {
	if err := t.lockWhen(ctx, func() bool { return len(t.unread.outputs) > 0 || t.ended }); err != nil {
		return nil, err
	}
	defer t.mu.Unlock()
	if len(t.unread.outputs) == 0 {
		return nil, cmp.Or(t.err, io.EOF)
	}
	return t.unread.take()
}

// Outputs ranges over [Track.Recv]. An error is the last item. Leaving the loop does not end the track.
func (t *Track) Outputs(ctx context.Context) iter.Seq2[*pb.TrackResponse, error] {
	return func(yield func(*pb.TrackResponse, error) bool) {
		for {
			output, err := t.Recv(ctx)
			if err == io.EOF || !yield(output, err) || err != nil {
				return
			}
		}
	}
}

// Close abandons a track that has not ended. The server keeps it, detached, until it expires or is replaced.
func (t *Track) Close() {
	t.cancel()
	t.lockOnce(func() bool { return t.ended })
	t.mu.Unlock()
}

// lockWhen returns with the lock held and the condition true, or else with the context's error.
func (t *Track) lockWhen(ctx context.Context, condition func() bool) error {
	for ctx.Err() == nil {
		t.mu.Lock()
		if condition() {
			return nil
		}
		changed := t.changed
		t.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// lockOnce is lockWhen for a condition that the end of the track makes true.
func (t *Track) lockOnce(condition func() bool) { _ = t.lockWhen(context.Background(), condition) }

func (t *Track) unlockChanged() {
	close(t.changed)
	t.changed = make(chan struct{})
	t.mu.Unlock()
}
