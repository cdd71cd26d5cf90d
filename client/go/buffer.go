package fleetlio

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// An input is a request without its numbers. It is kept encoded, so the caller may reuse the message.
type input struct {
	encoded []byte
	isCloud bool
	timeNs  int64 // Of a cloud.
}

func encode(request *pb.TrackRequest) (input, error) {
	encoded, err := proto.Marshal(request)
	if err != nil {
		return input{}, errorf(codes.InvalidArgument, "The input cannot be encoded: %v", err)
	}
	return input{encoded: encoded, isCloud: request.GetCloud() != nil, timeNs: request.GetCloud().GetTimeNs()}, nil
}

// mustEncode is for requests without text, which cannot fail.
func mustEncode(request *pb.TrackRequest) input {
	in, err := encode(request)
	if err != nil {
		panic(err)
	}
	return in
}

// A resendBuffer numbers a run's inputs and keeps them until they are durable, as docs/reliability.md lays down.
type resendBuffer struct {
	limit        uint64
	bytes        uint64
	kept         []input
	first        uint64 // The number of kept[0].
	cursor       uint64 // The next input that this call sends.
	droppable    uint64 // Each cloud before this was sent by some call, or is dropped.
	storeProblem bool
}

func newResendBuffer(limit uint64) *resendBuffer {
	return &resendBuffer{limit: limit, first: 1, cursor: 1, droppable: 1}
}

func (b *resendBuffer) isFull() bool { return b.bytes >= b.limit }

func (b *resendBuffer) end() uint64 { return b.first + uint64(len(b.kept)) }

func (b *resendBuffer) add(in input) {
	b.kept = append(b.kept, in)
	b.bytes += uint64(len(in.encoded))
}

// addLive makes room instead of waiting for it.
func (b *resendBuffer) addLive(in input) {
	for b.isFull() && b.storeProblem && b.first < b.cursor {
		b.release(b.first)
	}
	b.dropUnsentClouds()
	hasRoom := !b.isFull()
	b.add(in)
	if !hasRoom {
		b.dropUnsentClouds()
	}
}

func (b *resendBuffer) dropUnsentClouds() {
	for ; b.isFull() && b.droppable < b.end(); b.droppable++ {
		if in := b.kept[b.droppable-b.first]; in.isCloud {
			b.drop(&pb.DroppedCloud{InputSequence: b.droppable, TimeNs: in.timeNs})
		}
	}
}

// drop puts the notice in place of its cloud, if that is still kept.
func (b *resendBuffer) drop(notice *pb.DroppedCloud) {
	sequence := notice.GetInputSequence()
	if sequence < b.first || sequence >= b.end() {
		return
	}
	in := &b.kept[sequence-b.first]
	b.bytes -= uint64(len(in.encoded))
	*in = mustEncode(&pb.TrackRequest{Input: &pb.TrackRequest_DroppedCloud{DroppedCloud: notice}})
	b.bytes += uint64(len(in.encoded))
}

// next returns the next input for this call to send, and its number. That is 0 if there is none.
func (b *resendBuffer) next() (uint64, []byte) {
	sequence := b.cursor
	if sequence == b.end() {
		return 0, nil
	}
	b.cursor++
	b.droppable = max(b.droppable, b.cursor)
	return sequence, b.kept[sequence-b.first].encoded
}

func (b *resendBuffer) acknowledge(acknowledgement *pb.Acknowledgement) {
	b.storeProblem = acknowledgement.GetStoreProblem() != ""
	b.release(acknowledgement.GetInputSequence())
}

// rewind begins a call whose server expects this input next.
func (b *resendBuffer) rewind(sequence uint64) error {
	if sequence < b.first || sequence > b.end() {
		return errorf(codes.DataLoss, "The server needs input %d next, but the client can only go on from %d to %d. "+
			"A live track forgets inputs when its buffer fills while the store is down.", sequence, b.first, b.end())
	}
	b.release(sequence - 1)
	b.cursor = sequence
	b.storeProblem = false
	return nil
}

// hangUp ends a call. Until the next, no input counts as sent by this call.
func (b *resendBuffer) hangUp() { b.cursor = b.first }

// release forgets the inputs up to and including last.
func (b *resendBuffer) release(last uint64) {
	for ; b.first <= last && len(b.kept) > 0; b.first++ {
		b.bytes -= uint64(len(b.kept[0].encoded))
		b.kept[0] = input{}
		b.kept = b.kept[1:]
	}
	b.cursor = max(b.cursor, b.first)
	b.droppable = max(b.droppable, b.first)
}
