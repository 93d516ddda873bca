package wire

import (
	"reflect"
	"slices"
)

// Kind is a row of table 7. Its Name is stable.
type Kind struct {
	Operation, Code            uint8
	Name, Chinese, English     string
	FromPlatform, FromTerminal bool // who may send it
	// New returns an empty message of this kind.
	New func() Message
}

type senders uint8

const (
	platform senders = iota
	terminal
	both
)

func kind[T any, P interface {
	*T
	Message
}](operation, code uint8, name, chinese, english string, by senders) *Kind {
	return &Kind{operation, code, name, chinese, english, by != terminal, by != platform, func() Message { return P(new(T)) }}
}

var kinds = []*Kind{
	kind[PositionRequest](1, 1, "position_request", "位置申请", "Position request", both),
	kind[GroundTrack](1, 2, "ground_track", "地面本机位置报告", "Own positions, ground", terminal),
	kind[GroundSightings](1, 3, "ground_sightings", "地面他机位置报告", "Others' positions, ground", terminal),
	kind[SurfaceTrack](1, 4, "surface_track", "水面平台本机位置报告", "Own positions, surface", terminal),
	kind[SurfaceSightings](1, 5, "surface_sightings", "水面平台他机位置报告", "Others' positions, surface", terminal),
	kind[AirTrack](1, 6, "air_track", "空中平台本机位置报告", "Own positions, air", terminal),
	kind[AirSightings](1, 7, "air_sightings", "空中平台他机位置报告", "Others' positions, air", terminal),
	kind[IdentityChallenge](1, 8, "identity_challenge", "身份识别验证申请", "Identity challenge", both),
	kind[IdentityAnswer](1, 9, "identity_answer", "身份识别验证应答", "Identity answer", terminal),
	kind[KeyDestruction](1, 10, "key_destruction", "紧急毁钥", "Key destruction", both),
	kind[KeyDestructionReceipt](1, 11, "key_destruction_receipt", "紧急毁钥回执", "Key destruction receipt", terminal),
	kind[Receipts](1, 12, "receipts", "用户回执", "Receipts", both),
	kind[BroadcastReceipts](1, 13, "broadcast_receipts", "广播回执", "Broadcast receipts", platform),
	kind[Inspection](1, 14, "inspection", "发起检查", "Inspection", platform),
	kind[InspectionReport](1, 15, "inspection_report", "检查报告", "Inspection report", terminal),
	kind[MediaPart](1, 16, "media_part", "多媒体传输", "Media part", both),
	kind[UpgradePart](1, 17, "upgrade_part", "升级", "Upgrade part", platform),
	kind[ResendRequest](1, 18, "resend_request", "丢包重传", "Resend request", both),
	kind[Task](2, 1, "task", "任务下发", "Task", both),
	kind[Assemble](2, 2, "assemble", "队伍集结", "Order to assemble", both),
	kind[Depart](2, 3, "depart", "出发指令", "Order to depart", both),
	kind[TaskChange](2, 4, "task_change", "任务指令变更", "Task change", both),
	kind[Environment](2, 5, "environment", "环境信息播报", "Environment notice", both),
	kind[ProgressQuery](2, 6, "progress_query", "任务进展询问", "Progress query", both),
	kind[ProgressNotice](2, 7, "progress_notice", "任务进展通报", "Progress notice", both),
	kind[JointAction](2, 8, "joint_action", "区域用户统一行动", "Area order", both),
	kind[Route](2, 9, "route", "路径规划", "Route", both),
	kind[Assembled](2, 10, "assembled", "集结报告", "Assembled", terminal),
	kind[Departing](2, 11, "departing", "出发报告", "Departing", terminal),
	kind[Halted](2, 12, "halted", "驻停报告", "Halted", terminal),
	kind[Arrived](2, 13, "arrived", "抵达报告", "Arrived", terminal),
	kind[EnvironmentQuery](2, 14, "environment_query", "环境信息查询", "Environment query", terminal),
	kind[DisasterReport](2, 15, "disaster_report", "灾情信息上报", "Disaster report", terminal),
	kind[ProgressReport](2, 16, "progress_report", "任务进展报告", "Progress report", terminal),
	kind[Emergency](2, 17, "emergency", "紧急报警", "Emergency alarm", terminal),
	kind[ReinforcementRequest](2, 18, "reinforcement_request", "请求增援", "Reinforcement request", terminal),
	kind[Coordination](2, 19, "coordination", "现场协调", "On-scene coordination", terminal),
	kind[Finished](2, 20, "finished", "任务结束报告", "Task finished", terminal),
	kind[Withdrawing](2, 21, "withdrawing", "回撤报告", "Withdrawing", terminal),
	kind[BackAtBase](2, 22, "back_at_base", "归建报告", "Back at base", terminal),
	kind[RouteRequest](2, 23, "route_request", "路径规划申请", "Route request", terminal),
	kind[TaskMessage](2, 24, "task_message", "任务中短报文", "Task message", both),
	kind[SetMonitoring](3, 1, "set_monitoring", "监测配置设置", "Set monitoring", platform),
	kind[ReadMonitoring](3, 2, "read_monitoring", "监测配置读取", "Read monitoring", platform),
	kind[MonitoringSettings](3, 3, "monitoring_settings", "监测配置上报", "Monitoring settings", terminal),
	kind[Evacuation](3, 4, "evacuation", "预警转移通知", "Evacuation notice", both),
	kind[Shelters](3, 5, "shelters", "安置信息通报", "Shelter notice", both),
	kind[RemoteAdjustment](3, 6, "remote_adjustment", "遥调透传指令", "Remote adjustment", platform),
	kind[MonitoringAlarm](3, 7, "monitoring_alarm", "监测报警", "Monitoring alarm", terminal),
	kind[Heartbeat](3, 8, "heartbeat", "平安报", "Heartbeat", terminal),
	kind[MonitoringData](3, 9, "monitoring_data", "监测数据透传信息", "Monitoring data", terminal),
}

var (
	kindByCode = indexKinds(func(k *Kind) [2]uint8 { return [2]uint8{k.Operation, k.Code} })
	kindByName = indexKinds(func(k *Kind) string { return k.Name })
	kindByType = indexKinds(func(k *Kind) reflect.Type { return reflect.TypeOf(k.New()) })
)

func indexKinds[K comparable](key func(*Kind) K) map[K]*Kind {
	index := map[K]*Kind{}
	for _, k := range kinds {
		index[key(k)] = k
	}
	return index
}

// Kinds returns all 51 kinds, in the order of table 7.
func Kinds() []*Kind { return slices.Clone(kinds) }

// KindNamed returns nil for an unknown name.
func KindNamed(name string) *Kind { return kindByName[name] }

// KindOf returns the message's kind.
func KindOf(m Message) *Kind { return kindByType[reflect.TypeOf(m)] }

// TaskOf returns the task that a message names, and false for a kind that names none.
func TaskOf(m Message) (TaskID, bool) { return fieldOf[TaskID](m, "Task") }

// TextOf returns a message's free text, and "" for a kind that has none.
func TextOf(m Message) string {
	text, _ := fieldOf[string](m, "Text")
	return text
}

// PlaceOf returns the one place that a message names, and false for a kind with none or with a list.
func PlaceOf(m Message) (Place, bool) { return fieldOf[Place](m, "Place") }

func fieldOf[T any](m Message, name string) (value T, found bool) {
	if field := reflect.ValueOf(m).Elem().FieldByName(name); field.IsValid() {
		value, found = field.Interface().(T)
	}
	return value, found
}
