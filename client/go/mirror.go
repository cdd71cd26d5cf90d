package fleetlio

import (
	"iter"
	"maps"
	"math"

	"google.golang.org/grpc/codes"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// A MapMirror rebuilds one track's map from its deltas. A position that comes twice is held once. The zero value is
// an empty mirror of the server's working map. It is not safe for concurrent use.
type MapMirror struct {
	// KeepEverything ignores removals, to hold everything that was ever mapped.
	KeepEverything bool

	revision uint64
	size     int
	cells    map[cell]map[position]float32 // A coarse grid, so that a removal visits only the points near it.
}

type (
	position [3]float64
	cell     [3]int32
)

func positionOf(v *pb.Vector3) position { return position{v.GetX(), v.GetY(), v.GetZ()} }

func (p position) isIn(low, high position) bool {
	return low[0] <= p[0] && p[0] < high[0] && low[1] <= p[1] && p[1] < high[1] && low[2] <= p[2] && p[2] < high[2]
}

func (p position) cell() (c cell) {
	const sizeM, last = 4, 1 << 29
	for axis, x := range p {
		c[axis] = int32(min(max(math.Floor(x/sizeM), -last), last))
	}
	return c
}

// Apply takes the next delta, or the start of a snapshot. Any other delta is [ErrDataLoss], and changes nothing.
func (m *MapMirror) Apply(delta *pb.MapDelta) error {
	if !delta.GetCleared() && delta.GetRevision() != m.revision+1 {
		return errorf(codes.DataLoss, "Map revision %d came after revision %d.", delta.GetRevision(), m.revision)
	}
	added, err := AddedPoints(delta)
	if err != nil {
		return err
	}
	m.revision = delta.GetRevision()
	if m.cells == nil || delta.GetCleared() && !m.KeepEverything {
		m.cells, m.size = map[cell]map[position]float32{}, 0
	}
	for _, point := range added {
		m.add(point)
	}
	if !m.KeepEverything {
		for _, box := range delta.GetRemoved() {
			m.remove(positionOf(box.GetMin()), positionOf(box.GetMax()))
		}
	}
	return nil
}

// Revision is that of the last delta applied, and 0 before the first.
func (m *MapMirror) Revision() uint64 { return m.revision }

// Len returns the number of points.
func (m *MapMirror) Len() int { return m.size }

// All ranges over the points, in the odom frame and in no particular order.
func (m *MapMirror) All() iter.Seq[Point] {
	return func(yield func(Point) bool) {
		for _, points := range m.cells {
			for p, intensity := range points {
				if !yield(Point{p[0], p[1], p[2], intensity}) {
					return
				}
			}
		}
	}
}

func (m *MapMirror) add(point Point) {
	p := position{point.X, point.Y, point.Z}
	points := m.cells[p.cell()]
	if points == nil {
		points = map[position]float32{}
		m.cells[p.cell()] = points
	}
	if _, isKnown := points[p]; !isKnown {
		points[p] = point.Intensity
		m.size++
	}
}

func (m *MapMirror) remove(low, high position) {
	for c := range m.cellsBetween(low.cell(), high.cell()) {
		points := m.cells[c]
		for p := range points {
			if p.isIn(low, high) {
				delete(points, p)
				m.size--
			}
		}
		if len(points) == 0 {
			delete(m.cells, c)
		}
	}
}

// cellsBetween ranges over a block of cells, or over all that exist if those are fewer.
func (m *MapMirror) cellsBetween(first, last cell) iter.Seq[cell] {
	count := 1.0
	for axis := range first {
		count *= max(1, 1+float64(last[axis])-float64(first[axis]))
	}
	if count > float64(len(m.cells)) {
		return maps.Keys(m.cells)
	}
	return func(yield func(cell) bool) {
		for x := first[0]; x <= last[0]; x++ {
			for y := first[1]; y <= last[1]; y++ {
				for z := first[2]; z <= last[2]; z++ {
					if !yield(cell{x, y, z}) {
						return
					}
				}
			}
		}
	}
}
