// Package replay feeds tests with requests that are written as JSON, one after another.
package replay

import (
	"context"
	"encoding/json"

	"google.golang.org/protobuf/encoding/protojson"

	"fleetlio.example/fleetlio"
	pb "fleetlio.example/fleetlio/fleetliov1"
)

// Next reads a request, or returns io.EOF.
func Next(input *json.Decoder) (*pb.TrackRequest, error) {
	var text json.RawMessage
	if err := input.Decode(&text); err != nil {
		return nil, err
	}
	request := &pb.TrackRequest{}
	return request, protojson.Unmarshal(text, request)
}

// Send sends a request's cloud or IMU batch.
func Send(ctx context.Context, track *fleetlio.Track, request *pb.TrackRequest) error {
	if cloud := request.GetCloud(); cloud != nil {
		return track.SendCloud(ctx, cloud)
	}
	return track.SendIMU(ctx, request.GetImu())
}
