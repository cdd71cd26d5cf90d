// The driver lets tests/client/typescript_go use this client. drivers.py there describes what it reads and writes.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"

	"fleetlio.example/fleetlio"
	pb "fleetlio.example/fleetlio/fleetliov1"
	"fleetlio.example/fleetlio/internal/replay"
)

type settings struct {
	Address, Token, CA, Cert, Key string
	ReconnectForMs                int
	Watch                         bool
}

func main() {
	if err := run(context.Background()); err != nil {
		report("error", map[string]any{"code": status.Code(err), "message": err.Error()})
	}
}

func run(ctx context.Context) (err error) {
	var s settings
	if err := json.Unmarshal([]byte(os.Args[1]), &s); err != nil {
		return err
	}
	options := fleetlio.Options{Token: s.Token, ReconnectFor: time.Duration(s.ReconnectForMs) * time.Millisecond}
	if s.CA != "" {
		if options.TLS, err = fleetlio.LoadTLS(s.CA, s.Cert, s.Key); err != nil {
			return err
		}
	}
	client, err := fleetlio.NewClient(s.Address, options)
	if err != nil {
		return err
	}
	defer client.Close()
	if s.Watch {
		return watch(ctx, client)
	}
	return track(ctx, client)
}

func track(ctx context.Context, client *fleetlio.Client) error {
	input := json.NewDecoder(os.Stdin)
	first, err := replay.Next(input)
	if err != nil {
		return err
	}
	track, err := client.StartTrack(ctx, first.GetStart())
	if err != nil {
		return err
	}
	go func() {
		for sent := 1; ; sent++ {
			request, err := replay.Next(input)
			if err != nil {
				_, _ = track.Finish(ctx) // The outputs tell how it went.
				return
			}
			if replay.Send(ctx, track, request) != nil {
				return
			}
			report("sent", sent)
		}
	}()
	var mirror fleetlio.MapMirror
	for output, err := range track.Outputs(ctx) {
		if err := errors.Join(err, apply(&mirror, output.GetMapDelta())); err != nil {
			return err
		}
		fmt.Println(protojson.MarshalOptions{}.Format(output))
	}
	reportMirror(&mirror)
	return nil
}

func watch(ctx context.Context, client *fleetlio.Client) error {
	var mirror fleetlio.MapMirror
	for event, err := range client.Watch(ctx, &pb.WatchRequest{MapDeltas: true}) {
		if err := errors.Join(err, apply(&mirror, event.GetMapDelta())); err != nil {
			return err
		}
		fmt.Println(protojson.MarshalOptions{}.Format(event))
		if event.GetTrack().GetStatus() == pb.TrackStatus_TRACK_STATUS_FINISHED {
			break
		}
	}
	reportMirror(&mirror)
	return nil
}

func apply(mirror *fleetlio.MapMirror, delta *pb.MapDelta) error {
	if delta == nil {
		return nil
	}
	return mirror.Apply(delta)
}

func reportMirror(mirror *fleetlio.MapMirror) {
	var xyz []float64
	for point := range mirror.All() {
		xyz = append(xyz, point.X, point.Y, point.Z)
	}
	report("mirror", xyz)
}

func report(key string, value any) {
	if err := json.NewEncoder(os.Stdout).Encode(map[string]any{key: value}); err != nil {
		panic(err)
	}
}
