package console

import (
	"fmt"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/crossline-dispatch/crossline/internal/accounts"
	"github.com/crossline-dispatch/crossline/switching"
)

var (
	anyRole        = []accounts.Role{accounts.Dispatcher, accounts.Auditor, accounts.Administrator}
	readers        = []accounts.Role{accounts.Dispatcher, accounts.Auditor}
	dispatchers    = []accounts.Role{accounts.Dispatcher}
	supervisors    = []accounts.Role{accounts.Supervisor}
	keepers        = []accounts.Role{accounts.Supervisor, accounts.Auditor}
	administrators = []accounts.Role{accounts.Administrator}
)

// roles says who may call a method, or else its service. What is not listed is open to nobody.
var roles = map[string][]accounts.Role{
	"AuthService":                          anyRole,
	"EventService":                         anyRole,
	"NetworkService":                       anyRole,
	"AlarmService":                         anyRole,
	"ElementService":                       administrators,
	"ElementService/ListElements":          anyRole,
	"ElementService/ListFigures":           anyRole,
	"ElementService/ArrangeElements":       {accounts.Supervisor, accounts.Administrator},
	"RecordService":                        readers,
	"RecordService/Recall":                 dispatchers,
	"RecordService/PlaceHold":              keepers,
	"RecordService/ReleaseHold":            keepers,
	"RecordService/GetChainHeads":          anyRole,
	"SiteService":                          administrators,
	"UserService":                          administrators,
	"DirectoryService":                     administrators,
	"DirectoryService/ListGroups":          anyRole,
	"DirectoryService/ListStations":        anyRole,
	"IncidentService":                      supervisors,
	"IncidentService/ListIncidents":        anyRole,
	"CallService":                          dispatchers,
	"CallService/ListCalls":                anyRole,
	"EmergencyService":                     dispatchers,
	"EmergencyService/ListEmergencies":     anyRole,
	"BeidouService":                        dispatchers,
	"BeidouService/ListKinds":              anyRole,
	"BeidouService/ListSendQueue":          anyRole,
	"BeidouService/GetFile":                readers,
	"ClusterService":                       administrators,
	"ClusterService/ListNodes":             anyRole,
	"FieldService":                         anyRole,
	"FieldService/ListTasks":               readers,
	"FieldService/ListFieldMessages":       readers,
	"MessageService":                       dispatchers,
	"MessageService/GetMessage":            readers,
	"MessageService/ListMessages":          readers,
	"MessageService/ListPresets":           anyRole,
	"MonitorService":                       dispatchers,
	"MonitorService/ListHearing":           anyRole,
	"MonitorService/ListMonitoredConsoles": anyRole,
	"PatchService":                         dispatchers,
	"PatchService/ListPatches":             anyRole,
	"RegroupService":                       dispatchers,
	"RegroupService/ListDynamicGroups":     anyRole,
}

func checkRole(user *accounts.User, fullMethod string) error {
	if user == nil {
		return errLoginEnded
	}
	method := strings.TrimPrefix(fullMethod, "/crossline.v1.")
	needed, listed := roles[method]
	if !listed {
		service, _, _ := strings.Cut(method, "/")
		needed = roles[service]
	}
	return needRole(user, needed...)
}

func needRole(user *accounts.User, needed ...accounts.Role) error {
	if user == nil || !user.Has(needed...) {
		return refusal(codes.PermissionDenied, string(switching.NoRight), fmt.Sprintf("this needs one of the roles %v; ask an administrator", needed))
	}
	return nil
}
