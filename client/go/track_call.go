package fleetlio

import (
	"context"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// With no input to carry the news, a request of its own tells the server that it can forget this many outputs.
const outputsPerReceipt = 64

type trackStream = grpc.BidiStreamingClient[pb.TrackRequest, pb.TrackResponse]

// run carries the track through as many calls as it takes.
func (t *Track) run(ctx context.Context, client *Client) {
	defer t.cancel()
	err := client.keepCalling(ctx, func(conn *grpc.ClientConn) ending { return t.call(ctx, conn) })
	t.mu.Lock()
	defer t.unlockChanged()
	t.ended, t.err = true, err
	t.buffer.release(t.buffer.end())
}

func (t *Track) call(ctx context.Context, conn *grpc.ClientConn) (end ending) {
	ctx, cancel := context.WithCancel(ctx)
	var sender sync.WaitGroup
	defer sender.Wait()
	defer cancel()

	stream, err := pb.NewTrackingServiceClient(conn).Track(ctx)
	if err != nil {
		return ending{err: err}
	}
	_ = stream.Send(t.startRequest()) // Recv tells why a Send failed.
	for {
		output, err := stream.Recv()
		if err != nil {
			if t.summary == nil { // After the summary the run is over, however the call ends.
				end.err, end.trailer = err, stream.Trailer()
			}
			return end
		}
		if end.err = t.receive(output); end.err != nil {
			return end
		}
		if !end.started && output.GetStarted() != nil {
			end.started = true
			sender.Go(func() { t.sendInputs(ctx, stream) })
		}
	}
}

func (t *Track) startRequest() *pb.TrackRequest {
	start := proto.CloneOf(t.start)
	if t.started != nil {
		start.TrackId, start.Resume = t.started.GetTrackId(), true
	}
	return &pb.TrackRequest{Input: &pb.TrackRequest_Start{Start: start}, ReceivedOutput: t.received}
}

func (t *Track) sendInputs(ctx context.Context, stream trackStream) {
	defer func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.buffer.hangUp()
	}()
	var reported uint64
	hasNews := func() bool {
		return t.buffer.cursor < t.buffer.end() || t.received >= reported+outputsPerReceipt || t.summary != nil
	}
	for t.lockWhen(ctx, hasNews) == nil {
		sequence, encoded := t.buffer.next()
		isOver := t.summary != nil
		reported = t.received
		t.mu.Unlock()

		if isOver {
			_ = stream.CloseSend()
			return
		}
		request := &pb.TrackRequest{Sequence: sequence, ReceivedOutput: reported}
		request.ProtoReflect().SetUnknown(encoded) // These bytes go out as they are.
		if stream.Send(request) != nil {
			return
		}
	}
}

// receive does what an output asks of the client, and queues it for the reader.
func (t *Track) receive(output *pb.TrackResponse) error {
	t.mu.Lock()
	defer t.unlockChanged()
	if sequence := output.GetSequence(); sequence != 0 {
		if sequence <= t.received {
			return nil
		}
		if sequence != t.received+1 {
			return errorf(codes.DataLoss, "Output %d came after output %d.", sequence, t.received)
		}
		t.received = sequence
	}
	switch kind := output.GetOutput().(type) {
	case *pb.TrackResponse_Started:
		if err := t.buffer.rewind(kind.Started.GetNextSequence()); err != nil {
			return err
		}
		if t.started == nil {
			t.started = kind.Started
		}
	case *pb.TrackResponse_Acknowledgement:
		t.buffer.acknowledge(kind.Acknowledgement)
	case *pb.TrackResponse_DroppedCloud:
		t.buffer.drop(kind.DroppedCloud)
	case *pb.TrackResponse_OfferedHint:
		if !t.finishing {
			t.buffer.add(mustEncode(&pb.TrackRequest{Input: &pb.TrackRequest_PoseHint{PoseHint: kind.OfferedHint}}))
		}
	case *pb.TrackResponse_Summary:
		t.summary = kind.Summary
	}
	t.unread.put(output)
	return nil
}
