package console

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	pb "github.com/crossline-dispatch/crossline/proto/crossline/v1"
)

// Cluster is the node that a server is part of.
type Cluster interface {
	Nodes() []*pb.ClusterNode
	// SwitchOver starts a handover, and returns the successor.
	SwitchOver(node string) (*pb.ClusterNode, error)
}

var (
	errStandby = refusal(codes.Unavailable, "standby", "this node is a standby; ask the active one, or name every node's address")

	standbyMethods = []string{
		pb.AuthService_Login_FullMethodName, pb.AuthService_GetCurrentUser_FullMethodName, pb.AuthService_Logout_FullMethodName,
		pb.ClusterService_ListNodes_FullMethodName, pb.RecordService_SearchRecords_FullMethodName, pb.RecordService_GetTimeline_FullMethodName,
		pb.RecordService_Replay_FullMethodName, pb.RecordService_ExportRecords_FullMethodName, pb.RecordService_ListHolds_FullMethodName,
		pb.RecordService_GetChainHeads_FullMethodName,
	}
)

func (a *api) isForTheActiveNode(method string) bool {
	return a.Standby && strings.HasPrefix(method, "/crossline.") && !slices.Contains(standbyMethods, method)
}

type clusterService struct {
	pb.UnimplementedClusterServiceServer
	*api
}

func (s clusterService) ListNodes(context.Context, *pb.ListNodesRequest) (*pb.ListNodesResponse, error) {
	if s.Cluster == nil {
		return &pb.ListNodesResponse{}, nil
	}
	return &pb.ListNodesResponse{Nodes: s.Cluster.Nodes()}, nil
}

func (s clusterService) SwitchOver(_ context.Context, request *pb.SwitchOverRequest) (*pb.SwitchOverResponse, error) {
	if s.Cluster == nil {
		return nil, invalid("this server is a single machine")
	}
	successor, err := s.Cluster.SwitchOver(request.GetNode())
	if err != nil {
		return nil, refusal(codes.FailedPrecondition, "no_standby", err.Error())
	}
	return &pb.SwitchOverResponse{Successor: successor}, nil
}

// acrossNodes lets a page that one node served call the others.
func acrossNodes(origins []string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if origin := r.Header.Get("Origin"); slices.Contains(origins, origin) {
			w.Header().Set("Access-Control-Allow-Origin", origin)
			w.Header().Set("Access-Control-Expose-Headers", "Grpc-Status, Grpc-Message, Grpc-Status-Details-Bin")
			if w.Header().Add("Vary", "Origin"); r.Method == http.MethodOptions {
				w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
				w.Header().Set("Access-Control-Max-Age", "7200")
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}
