package fleetlio_test

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	. "fleetlio.example/fleetlio"
	pb "fleetlio.example/fleetlio/fleetliov1"
	"fleetlio.example/fleetlio/internal/replay"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fails(t *testing.T, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("got %v, want %v", err, kind)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func connect(t *testing.T, options Options) *Client {
	address := os.Getenv("FLEETLIO_SERVER")
	if address == "" {
		t.Skip("needs a server: run pytest tests/client/typescript_go")
	}
	client := must(NewClient(address, options))
	t.Cleanup(func() { client.Close() })
	return client
}

func sendRecording(t *testing.T, track *Track) error {
	file := must(os.Open(os.Getenv("FLEETLIO_RECORDING")))
	defer file.Close()
	for input := json.NewDecoder(file); input.More(); {
		if err := replay.Send(t.Context(), track, must(replay.Next(input))); err != nil {
			return err
		}
	}
	return nil
}

func record(t *testing.T, client *Client, start *pb.StartTrack) (*Track, *pb.TrackSummary) {
	track := must(client.StartTrack(t.Context(), start))
	Same(t, sendRecording(t, track), nil)
	return track, must(track.Finish(t.Context()))
}

func TestOneGoroutineCanSendEverythingBeforeItReads(t *testing.T) {
	client, ctx := connect(t, Options{}), t.Context()
	outputs := &pb.Outputs{PredictedStates: true, RegisteredSweepResolutionM: 0.05}
	track, summary := record(t, client, &pb.StartTrack{ResendBufferBytes: 1 << 20, Outputs: outputs})
	var times, stored []int64
	for output, err := range track.Outputs(ctx) {
		if state := must(output, err).GetState(); state.GetKind() == pb.StateKind_STATE_KIND_CORRECTED {
			times = append(times, state.GetTimeNs())
		}
	}
	Same(t, len(times) > 30 && len(times) == int(summary.GetPoses()), true)
	Same(t, errorOf(track.Recv(ctx)), io.EOF)
	fails(t, track.SendIMU(ctx, &pb.ImuBatch{}), ErrFailedPrecondition)

	id := track.Started().GetTrackId()
	for pose, err := range client.Trajectory(ctx, &pb.GetTrajectoryRequest{TrackId: id}) {
		stored = append(stored, must(pose, err).GetTimeNs())
	}
	Same(t, slices.Equal(stored, times), true)
	isListed := func() bool {
		return slices.ContainsFunc(must(client.ListTracks(ctx)), func(i *pb.TrackInfo) bool { return i.TrackId == id })
	}
	Same(t, isListed(), true)
	Same(t, client.DeleteTrack(ctx, id), nil)
	Same(t, isListed(), false)
}

func TestATrackThatIsNeverReadFinishesAndALateReaderIsTold(t *testing.T) {
	track := must(connect(t, Options{MaxUnreadBytes: 1000}).StartTrack(t.Context(), nil))
	Same(t, cmp.Or(sendRecording(t, track), errorOf(track.Finish(t.Context()))), nil)
	fails(t, errorOf(track.Recv(t.Context())), ErrDataLoss)
	Same(t, must(track.Recv(t.Context())).GetStarted(), nil)
}

func TestErrorsHaveAKindAndNameTheCause(t *testing.T) {
	client, ctx := connect(t, Options{}), t.Context()
	err := errorOf(client.StartTrack(ctx, &pb.StartTrack{Estimator: "guesswork"}))
	fails(t, err, ErrInvalidArgument)
	Same(t, strings.Contains(err.Error(), "guesswork") && !errors.Is(err, ErrNotFound), true)
	fails(t, errorOf(client.StartTrack(ctx, &pb.StartTrack{Resume: true})), ErrInvalidArgument)
	fails(t, client.DeleteTrack(ctx, "nobody"), ErrNotFound)

	track := must(client.StartTrack(ctx, nil))
	fails(t, track.SendCloud(ctx, &pb.Cloud{Lidar: "\xff"}), ErrInvalidArgument)
	Same(t, must(track.Finish(ctx)).GetSweeps(), 0)
}

func TestAContextEndsAWaitOrTheTrackThatItStarted(t *testing.T) {
	client := connect(t, Options{})
	life, cancel := context.WithCancel(t.Context())
	track := must(client.StartTrack(life, nil))
	brief, stop := context.WithTimeout(t.Context(), time.Millisecond)
	defer stop()
	var err error
	for _, err = range track.Outputs(brief) {
	}
	fails(t, err, context.DeadlineExceeded)
	Same(t, track.SendIMU(t.Context(), &pb.ImuBatch{}), nil)
	cancel()
	fails(t, errorOf(track.Finish(t.Context())), context.Canceled)
	fails(t, errorOf(client.Capabilities(life)), context.Canceled)
}

func TestClosingAClientEndsItsTracksAndWatches(t *testing.T) {
	client := connect(t, Options{})
	track := must(client.StartTrack(t.Context(), nil))
	var err error
	for _, err = range client.Watch(t.Context(), &pb.WatchRequest{}) {
		client.Close()
	}
	fails(t, err, context.Canceled)
	track.Close()
	fails(t, track.SendIMU(t.Context(), &pb.ImuBatch{}), context.Canceled)
	fails(t, errorOf(client.StartTrack(t.Context(), nil)), context.Canceled)
}

func TestAnOperatorsHintReachesATrackInASavedMap(t *testing.T) {
	client, ctx := connect(t, Options{}), t.Context()
	mapper, _ := record(t, client, &pb.StartTrack{RecordMap: true})
	saved := must(client.SaveMap(ctx, mapper.Started().GetTrackId(), "yard"))
	track := must(client.StartTrack(ctx, &pb.StartTrack{LocalizeIn: saved.GetMap()}))
	hint := &pb.PoseHint{MapFromImu: &pb.Pose{Translation: &pb.Vector3{}}, RadiusM: 3}
	Same(t, client.SendPoseHint(ctx, track.Started().GetTrackId(), hint), nil)

	// The hint is the only input, so an acknowledgement shows that it went back.
	var offered *pb.PoseHint
	for output, err := range track.Outputs(ctx) {
		offered = cmp.Or(offered, must(output, err).GetOfferedHint())
		if output.GetAcknowledgement().GetInputSequence() == 1 {
			break
		}
	}
	Same(t, offered.GetRadiusM(), 3)
	Same(t, track.SendPoseHint(ctx, hint), nil)
	Same(t, errorOf(track.Finish(ctx)), nil)
}

func TestAnImportedMapComesBackToTheMillimetre(t *testing.T) {
	client, ctx := connect(t, Options{}), t.Context()
	points := make([]Point, 70_000)
	for i := range points {
		points[i] = Point{X: 500_000.123 + float64(i/10), Y: 5_400_000.456 + float64(i%10), Z: -3, Intensity: 9}
	}
	imported := must(client.ImportMap(ctx, "utm", append(points, Point{X: math.NaN()})))
	Same(t, imported.GetSkippedPoints(), 1)

	var exported []Point
	for part, err := range client.ExportMap(ctx, &pb.ExportMapRequest{Map: imported.GetInfo().GetMap()}) {
		Same(t, must(part, err).Info.GetPoints(), 70_000)
		exported = append(exported, part.Points...)
	}
	slices.SortFunc(exported, func(a, b Point) int { return cmp.Or(int(math.Round(a.X-b.X)), cmp.Compare(a.Y, b.Y)) })
	Same(t, slices.EqualFunc(points, exported, func(a, b Point) bool {
		return max(math.Abs(a.X-b.X), math.Abs(a.Y-b.Y), math.Abs(a.Z-b.Z)) < 1e-3 && a.Intensity == b.Intensity
	}), true)

	broken := func(yield func([]Point, error) bool) { _ = yield(points[:9], nil) && yield(nil, io.ErrUnexpectedEOF) }
	fails(t, errorOf(client.ImportMapFrom(ctx, "utm", broken)), io.ErrUnexpectedEOF)
	fails(t, errorOf(client.ImportMap(ctx, "", points)), ErrInvalidArgument)
	Same(t, len(must(client.ListMaps(ctx, "utm"))), 1)
	Same(t, must(client.DeleteMap(ctx, "utm", 0)), 1)
	var err error
	for _, err = range client.ExportMap(ctx, &pb.ExportMapRequest{Map: &pb.MapVersion{Name: "utm"}}) {
	}
	fails(t, err, ErrNotFound)
}
