package fleetlio

import (
	"context"
	"iter"
	"slices"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

const chunkPoints = 1 << 16

// SaveMap saves what an ended track with RecordMap recorded, as the next version of a map.
func (c *Client) SaveMap(ctx context.Context, trackID, name string) (*pb.MapInfo, error) {
	response, err := c.maps().SaveMap(ctx, &pb.SaveMapRequest{TrackId: trackID, Name: name})
	return response.GetInfo(), fromRPC(err)
}

// ImportMap saves points made elsewhere as the next version of a map. Their frame must be level, with z up.
func (c *Client) ImportMap(ctx context.Context, name string, points []Point) (*pb.ImportMapResponse, error) {
	return c.ImportMapFrom(ctx, name, func(yield func([]Point, error) bool) { yield(points, nil) })
}

// ImportMapFrom is [Client.ImportMap] for a map that comes in parts. If one is an error, nothing is saved.
func (c *Client) ImportMapFrom(
	ctx context.Context, name string, parts iter.Seq2[[]Point, error],
) (*pb.ImportMapResponse, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := c.maps().ImportMap(ctx)
	if err != nil {
		return nil, fromRPC(err)
	}
	for request, err := range importRequests(name, parts) {
		if err != nil {
			return nil, err
		}
		if stream.Send(request) != nil {
			break // CloseAndRecv tells why.
		}
	}
	response, err := stream.CloseAndRecv()
	return response, fromRPC(err)
}

func importRequests(name string, parts iter.Seq2[[]Point, error]) iter.Seq2[*pb.ImportMapRequest, error] {
	return func(yield func(*pb.ImportMapRequest, error) bool) {
		if !yield(&pb.ImportMapRequest{Step: &pb.ImportMapRequest_Name{Name: name}}, nil) {
			return
		}
		var total uint64
		for points, err := range parts {
			if err != nil {
				yield(nil, err)
				return
			}
			for chunk := range slices.Chunk(points, chunkPoints) {
				step := &pb.ImportMapRequest_Chunk{Chunk: &pb.MapChunk{PointSets: pointSets(chunk)}}
				if !yield(&pb.ImportMapRequest{Step: step}, nil) {
					return
				}
			}
			total += uint64(len(points))
		}
		yield(&pb.ImportMapRequest{Step: &pb.ImportMapRequest_TotalPoints{TotalPoints: total}}, nil)
	}
}

// A MapPart is some of a stored map's points.
type MapPart struct {
	Info   *pb.MapInfo // Of the whole map, and the same in every part.
	Points []Point
}

// ExportMap ranges over a stored map. An error is the last item.
func (c *Client) ExportMap(ctx context.Context, request *pb.ExportMapRequest) iter.Seq2[MapPart, error] {
	return func(yield func(MapPart, error) bool) {
		var info *pb.MapInfo
		for response, err := range responses(ctx, c.maps().ExportMap, request) {
			if response.GetInfo() != nil {
				info = response.GetInfo()
				continue
			}
			var points []Point
			if err == nil {
				points, err = PointsOf(response.GetChunk().GetPointSets()...)
			}
			if !yield(MapPart{Info: info, Points: points}, err) || err != nil {
				return
			}
		}
	}
}

// ListMaps describes the stored versions of one map, or of all if name is empty.
func (c *Client) ListMaps(ctx context.Context, name string) ([]*pb.MapInfo, error) {
	response, err := c.maps().ListMaps(ctx, &pb.ListMapsRequest{Name: name})
	return response.GetMaps(), fromRPC(err)
}

// DeleteMap deletes one version of a map, or all if version is 0, and returns how many.
func (c *Client) DeleteMap(ctx context.Context, name string, version uint32) (int, error) {
	response, err := c.maps().DeleteMap(ctx, &pb.DeleteMapRequest{Name: name, Version: version})
	return int(response.GetVersions()), fromRPC(err)
}

func (c *Client) maps() pb.MapServiceClient { return pb.NewMapServiceClient(c.conn) }
