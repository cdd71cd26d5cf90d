package fleetlio

import (
	"bytes"
	"compress/zlib"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

func packed(count uint32, numbers ...byte) *pb.MapDelta {
	var data bytes.Buffer
	writer := zlib.NewWriter(&data)
	writer.Write(numbers)
	writer.Close()
	return &pb.MapDelta{Revision: 1, PackedAdded: &pb.PackedPoints{
		Origin: &pb.Vector3{X: 500_000}, StepM: 0.5, IntensityStep: 2, Count: count, Data: data.Bytes(),
	}}
}

func TestPackedPointsAreDifferencesInColumns(t *testing.T) {
	points, err := AddedPoints(packed(2, 2, 3, 0x80, 1, 0, 1, 1, 6, 2))
	Same(t, err, nil)
	Same(t, [2]Point(points), [2]Point{{500_000.5, 32, -0.5, 6}, {499_999.5, 32, -1, 8}})
}

func TestADamagedOrMisplacedDeltaChangesNothing(t *testing.T) {
	unequal := &pb.MapDelta{Revision: 1, Added: &pb.PointSet{X: []float32{1}}}
	short, long, boastful := packed(1, 0, 0, 0), packed(1, 0, 0, 0, 0, 0), packed(math.MaxUint32, 0)
	var mirror MapMirror
	for _, delta := range []*pb.MapDelta{unequal, short, long, boastful, {Revision: 2}} {
		Same(t, errors.Is(mirror.Apply(delta), ErrDataLoss), true)
	}
	Same(t, mirror.Apply(packed(1, 0, 0, 0, 0)), nil)
	Same(t, mirror.Len(), 1)
}

func TestAMirrorHoldsWhatAPlainSetWould(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	near := func() float64 { return float64(random.IntN(24) - 12) }
	working, all := map[Point]bool{}, map[Point]bool{}
	mirrors := map[*MapMirror]map[Point]bool{{}: working, {KeepEverything: true}: all}
	for revision := range uint64(200) {
		delta := &pb.MapDelta{Revision: revision + 1, Cleared: revision == 100}
		if delta.Cleared {
			clear(working)
		}
		added := make([]Point, 50)
		for i := range added {
			added[i] = Point{X: near(), Y: near(), Z: near()}
			working[added[i]], all[added[i]] = true, true
		}
		delta.Added = pointSets(added)[0]
		low, edge := &pb.Vector3{X: near(), Y: near(), Z: near()}, []float64{1, 4, 7, math.Inf(1)}[revision%4]
		high := &pb.Vector3{X: low.X + edge, Y: low.Y + edge, Z: low.Z + edge}
		delta.Removed = []*pb.Box{{Min: low, Max: high}}
		maps.DeleteFunc(working, func(p Point, _ bool) bool {
			return min(p.X-low.X, p.Y-low.Y, p.Z-low.Z) >= 0 && max(p.X-low.X, p.Y-low.Y, p.Z-low.Z) < edge
		})
		for mirror, want := range mirrors {
			Same(t, mirror.Apply(delta), nil)
			Same(t, mirror.Len(), len(want))
		}
	}
	for mirror, want := range mirrors {
		points := slices.Collect(mirror.All())
		Same(t, len(points), len(want))
		Same(t, slices.ContainsFunc(points, func(p Point) bool { return !want[p] }), false)
	}
}
