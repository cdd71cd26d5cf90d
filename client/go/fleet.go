package fleetlio

import (
	"context"
	"iter"

	"google.golang.org/grpc"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// Watch follows tracks until the loop is left or ctx ends. An error is the last item.
//
// It reconnects by itself. The events then begin anew: started, and for each live track how it stands and a snapshot
// of its map. [Client.Trajectory] has the poses in between.
func (c *Client) Watch(ctx context.Context, request *pb.WatchRequest) iter.Seq2[*pb.WatchResponse, error] {
	return func(yield func(*pb.WatchResponse, error) bool) {
		ctx, cancel := c.whileOpen(ctx)
		defer cancel()
		err := c.keepCalling(ctx, func(conn *grpc.ClientConn) (end ending) {
			stream, err := pb.NewFleetServiceClient(conn).Watch(ctx, request)
			if err != nil {
				return ending{err: err}
			}
			for {
				event, err := stream.Recv()
				if err != nil {
					end.err, end.trailer = err, stream.Trailer()
					return end
				}
				end.started = true
				if !yield(event, nil) {
					return end
				}
			}
		})
		if err != nil {
			yield(nil, err)
		}
	}
}

// ListTracks describes all live and ended tracks, in the order of their ids.
func (c *Client) ListTracks(ctx context.Context) ([]*pb.TrackInfo, error) {
	var tracks []*pb.TrackInfo
	for request := (&pb.ListTracksRequest{}); ; {
		page, err := c.fleet().ListTracks(ctx, request)
		if err != nil {
			return nil, fromRPC(err)
		}
		tracks = append(tracks, page.GetTracks()...)
		if request.PageToken = page.GetNextPageToken(); request.PageToken == "" {
			return tracks, nil
		}
	}
}

// Trajectory ranges over a track's corrected poses so far. An error is the last item.
func (c *Client) Trajectory(ctx context.Context, request *pb.GetTrajectoryRequest) iter.Seq2[*pb.TrajectoryPose, error] {
	return func(yield func(*pb.TrajectoryPose, error) bool) {
		for response, err := range responses(ctx, c.fleet().GetTrajectory, request) {
			if err != nil {
				yield(nil, err)
				return
			}
			for _, pose := range response.GetPoses() {
				if !yield(pose, nil) {
					return
				}
			}
		}
	}
}

// SendPoseHint tells a live track that localises where it roughly is, by way of its robot.
func (c *Client) SendPoseHint(ctx context.Context, trackID string, hint *pb.PoseHint) error {
	_, err := c.fleet().SendPoseHint(ctx, &pb.SendPoseHintRequest{TrackId: trackID, Hint: hint})
	return fromRPC(err)
}

// DeleteTrack deletes an ended track with its trajectories.
func (c *Client) DeleteTrack(ctx context.Context, trackID string) error {
	_, err := c.fleet().DeleteTrack(ctx, &pb.DeleteTrackRequest{TrackId: trackID})
	return fromRPC(err)
}

func (c *Client) fleet() pb.FleetServiceClient { return pb.NewFleetServiceClient(c.conn) }
