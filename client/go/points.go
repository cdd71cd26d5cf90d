package fleetlio

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"google.golang.org/grpc/codes"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

// A Point of a map, in metres. Its intensity is in the sensor's own scale.
type Point struct {
	X, Y, Z   float64
	Intensity float32
}

// A SweepPoint is one return of a LiDAR, in metres in its own frame.
type SweepPoint struct {
	X, Y, Z, Intensity float32
	TimeS              float32 // Since the cloud's stamp. If all are equal, the sweep is of one instant.
}

// NewCloud makes a cloud of points. A driver's PointCloud2 needs no conversion: put it in a [pb.RawCloud].
func NewCloud(timeNs int64, points []SweepPoint) *pb.Cloud {
	raw := &pb.RawCloud{Width: uint32(len(points))}
	for _, name := range []string{"x", "y", "z", "intensity", "time"} {
		field := &pb.PointField{Name: name, Offset: raw.PointStep, Type: pb.FieldType_FIELD_TYPE_FLOAT32}
		raw.Fields = append(raw.Fields, field)
		raw.PointStep += 4
	}
	raw.Data = make([]byte, 0, len(points)*int(raw.PointStep))
	for _, p := range points {
		for _, value := range [...]float32{p.X, p.Y, p.Z, p.Intensity, p.TimeS} {
			raw.Data = binary.LittleEndian.AppendUint32(raw.Data, math.Float32bits(value))
		}
	}
	return &pb.Cloud{TimeNs: timeNs, Encoding: &pb.Cloud_Raw{Raw: raw}}
}

// PointsOf returns the points of some sets, such as that of a registered sweep.
func PointsOf(sets ...*pb.PointSet) ([]Point, error) {
	var points []Point
	for _, set := range sets {
		x, y, z, intensity, origin := set.GetX(), set.GetY(), set.GetZ(), set.GetIntensity(), set.GetOrigin()
		if len(intensity) == 0 {
			intensity = make([]float32, len(x))
		}
		if len(y) != len(x) || len(z) != len(x) || len(intensity) != len(x) {
			return nil, errorf(codes.DataLoss, "A point set has lists of unequal length.")
		}
		for i := range x {
			points = append(points, Point{
				origin.GetX() + float64(x[i]), origin.GetY() + float64(y[i]), origin.GetZ() + float64(z[i]), intensity[i],
			})
		}
	}
	return points, nil
}

// AddedPoints returns the points that a delta adds, whether they came packed or not.
func AddedPoints(delta *pb.MapDelta) ([]Point, error) {
	packed := delta.GetPackedAdded()
	if packed.GetCount() == 0 {
		return PointsOf(delta.GetAdded())
	}
	count := int(packed.GetCount())
	columns, err := inflateColumns(packed.GetData(), count)
	if err != nil {
		return nil, errorf(codes.DataLoss, "The %d packed points are damaged: %v.", count, err)
	}
	origin, step := packed.GetOrigin(), packed.GetStepM()
	points := make([]Point, count)
	for i := range points {
		points[i] = Point{
			X:         origin.GetX() + step*float64(columns[0][i]),
			Y:         origin.GetY() + step*float64(columns[1][i]),
			Z:         origin.GetZ() + step*float64(columns[2][i]),
			Intensity: packed.GetIntensityStep() * float32(columns[3][i]),
		}
	}
	return points, nil
}

func inflateColumns(data []byte, count int) (columns [4][]int32, err error) {
	inflated, err := zlib.NewReader(bytes.NewReader(data))
	if err != nil {
		return columns, err
	}
	reader := bufio.NewReader(inflated)
	for c := range columns {
		var value int32
		for range count {
			difference, err := binary.ReadVarint(reader)
			if err != nil {
				return columns, err
			}
			value += int32(difference)
			columns[c] = append(columns[c], value)
		}
	}
	if _, err := reader.ReadByte(); err != io.EOF { // This also checks the checksum.
		return columns, errors.New("the data does not end with them")
	}
	return columns, nil
}

// pointSets groups points around origins that are near enough for a 32-bit offset to be exact to 0.03 mm.
func pointSets(points []Point) []*pb.PointSet {
	originNear := func(x float64) float64 {
		const stepM = 2048
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return 0
		}
		return math.Round(x/stepM) * stepM
	}
	var sets []*pb.PointSet
	byOrigin := map[[3]float64]*pb.PointSet{}
	for _, p := range points {
		origin := [3]float64{originNear(p.X), originNear(p.Y), originNear(p.Z)}
		set := byOrigin[origin]
		if set == nil {
			set = &pb.PointSet{Origin: &pb.Vector3{X: origin[0], Y: origin[1], Z: origin[2]}}
			byOrigin[origin] = set
			sets = append(sets, set)
		}
		set.X = append(set.X, float32(p.X-origin[0]))
		set.Y = append(set.Y, float32(p.Y-origin[1]))
		set.Z = append(set.Z, float32(p.Z-origin[2]))
		set.Intensity = append(set.Intensity, p.Intensity)
	}
	return sets
}
