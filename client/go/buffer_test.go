package fleetlio

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "fleetlio.example/fleetlio/fleetliov1"
)

const threeClouds = 3000

var (
	aCloud = mustEncode(&pb.TrackRequest{Input: &pb.TrackRequest_Cloud{Cloud: NewCloud(7, make([]SweepPoint, 50))}})
	anIMU  = mustEncode(&pb.TrackRequest{Input: &pb.TrackRequest_Imu{Imu: &pb.ImuBatch{}}})
)

// addAll adds live inputs: c for a cloud, i for an IMU batch.
func addAll(b *resendBuffer, kinds string) {
	for _, kind := range kinds {
		b.addLive(map[rune]input{'c': aCloud, 'i': anIMU}[kind])
	}
}

// sendAll spells what the call sends next, with d for a dropped cloud.
func sendAll(t *testing.T, b *resendBuffer) string {
	var kinds strings.Builder
	for sequence, encoded := b.next(); sequence != 0; sequence, encoded = b.next() {
		var request pb.TrackRequest
		if err := proto.Unmarshal(encoded, &request); err != nil {
			t.Fatal(err)
		}
		if notice := request.GetDroppedCloud(); notice != nil {
			Same(t, notice.GetInputSequence(), sequence)
			Same(t, notice.GetTimeNs(), 7)
		}
		message := request.ProtoReflect()
		kinds.WriteByte(message.WhichOneof(message.Descriptor().Oneofs().ByName("input")).Name()[0])
	}
	return kinds.String()
}

func TestAFullLiveBufferDropsTheOldestUnsentCloud(t *testing.T) {
	b := newResendBuffer(threeClouds)
	addAll(b, "c")
	Same(t, sendAll(t, b), "c")
	b.hangUp()
	addAll(b, "icicicic")
	Same(t, b.rewind(1), nil)
	Same(t, sendAll(t, b), "cididicic")
}

func TestABufferFullOfSentCloudsDropsTheNewOneButNoIMU(t *testing.T) {
	b := newResendBuffer(threeClouds)
	addAll(b, "ccc")
	sendAll(t, b)
	addAll(b, "ici")
	Same(t, sendAll(t, b), "idi")
}

func TestACloudThatTheServerDroppedIsNotSentAgain(t *testing.T) {
	b := newResendBuffer(threeClouds)
	addAll(b, "cic")
	sendAll(t, b)
	b.drop(&pb.DroppedCloud{InputSequence: 3, TimeNs: 7})
	Same(t, b.rewind(2), nil)
	b.drop(&pb.DroppedCloud{InputSequence: 1, TimeNs: 7})
	Same(t, sendAll(t, b), "id")
}

func TestWithoutAStoreSentInputsAreForgottenAndAResumeThatNeedsThemFails(t *testing.T) {
	b := newResendBuffer(threeClouds)
	b.acknowledge(&pb.Acknowledgement{StoreProblem: "The disk is full."})
	for range 5 {
		addAll(b, "c")
		Same(t, sendAll(t, b), "c")
	}
	b.hangUp()
	addAll(b, "c")
	Same(t, errors.Is(b.rewind(2), ErrDataLoss), true)
	Same(t, b.rewind(3), nil)
	Same(t, sendAll(t, b), "cccd")
}

func TestALiveBufferStaysBoundedAndSendsEveryNumberInOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	b := newResendBuffer(threeClouds)
	var added, sent, durable uint64
	for range 10_000 {
		switch random.IntN(8) {
		case 0:
			durable += random.Uint64N(sent - durable + 1)
			b.acknowledge(&pb.Acknowledgement{InputSequence: durable})
		case 1:
			b.hangUp()
			Same(t, b.rewind(durable+1), nil)
			sent = durable
		case 2, 3:
			Same(t, uint64(len(sendAll(t, b))), added-sent)
			sent = added
		default:
			addAll(b, "c")
			added++
		}
		clouds := 0
		for _, in := range b.kept {
			if in.isCloud {
				clouds++
			}
		}
		Same(t, clouds <= 3, true)
	}
	b.release(added)
	Same(t, b.bytes, 0)
}
