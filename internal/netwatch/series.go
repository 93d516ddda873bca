package netwatch

import (
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

const maxPoints = 720

type point struct {
	unixMilli int64
	value     float64
}

// series is the latest points of a figure.
type series struct {
	points []point
	fresh  bool // the last try at measuring gave a point
}

func (s *series) add(value float64) {
	if len(s.points) == maxPoints {
		s.points = slices.Delete(s.points, 0, 1)
	}
	s.points, s.fresh = append(s.points, point{time.Now().UnixMilli(), value}), true
}

func (s *series) skip() { s.fresh = false }

func (s *series) latest() (value float64, fresh bool) {
	if !s.fresh {
		return 0, false
	}
	return s.points[len(s.points)-1].value, true
}

// last returns so many points, or with zero all.
func (s *series) last(count uint32) (points []*pb.FigurePoint) {
	chosen := s.points
	if count > 0 && count < uint32(len(chosen)) {
		chosen = chosen[len(chosen)-int(count):]
	}
	for _, p := range chosen {
		points = append(points, &pb.FigurePoint{Time: timestamppb.New(time.UnixMilli(p.unixMilli)), Value: p.value})
	}
	return points
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
