package fleetlio

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// An inbox holds the outputs that are not read yet. It never makes the track wait: when full it forgets, and says so.
type inbox struct {
	limit     int
	bytes     int
	forgotten int
	outputs   []*pb.TrackResponse
}

func (b *inbox) put(output *pb.TrackResponse) {
	for ; len(b.outputs) > 0 && b.bytes >= b.limit; b.forgotten++ {
		b.pop()
	}
	b.outputs = append(b.outputs, output)
	b.bytes += proto.Size(output)
}

func (b *inbox) take() (*pb.TrackResponse, error) {
	if forgotten := b.forgotten; forgotten > 0 {
		b.forgotten = 0
		return nil, errorf(codes.DataLoss, "The oldest %d outputs were forgotten, because %d bytes of them were waiting. "+
			"Read while you send, or raise Options.MaxUnreadBytes. The next read goes on after them.", forgotten, b.limit)
	}
	return b.pop(), nil
}

func (b *inbox) pop() *pb.TrackResponse {
	output := b.outputs[0]
	b.outputs[0], b.outputs = nil, b.outputs[1:]
	b.bytes -= proto.Size(output)
	return output
}
