package wire

// Shape is the form of an Area.
type Shape uint8

// Term returns the names of the code.
func (v Shape) Term() Term     { return shapes.term(uint16(v)) }
func (v Shape) String() string { return v.Term().Name }

var shapes = &Vocabulary{"shape", 4, 2, 8, []Term{
	term(2, "圆形", "Circle"),
	term(4, "四边形", "Quadrilateral"),
	term(8, "三角形", "Triangle"),
}}

// The values of Shape.
const (
	Circle        Shape = 2
	Quadrilateral Shape = 4
	Triangle      Shape = 8
)

// Outcome is what a Receipt says.
type Outcome uint8

// Term returns the names of the code.
func (v Outcome) Term() Term     { return outcomes.term(uint16(v)) }
func (v Outcome) String() string { return v.Term().Name }

var outcomes = &Vocabulary{"outcome", 4, 0, 4, []Term{
	term(0, "其他", "Other"),
	term(1, "拒绝", "Refused"),
	term(2, "接受", "Accepted"),
	term(3, "收到", "Received"),
	term(4, "完成", "Done"),
}}

// The values of Outcome.
const (
	Other Outcome = iota
	Refused
	Accepted
	Received
	Done
)

// MediaType is what a MediaPart holds.
type MediaType uint8

// Term returns the names of the code.
func (v MediaType) Term() Term     { return mediaTypes.term(uint16(v)) }
func (v MediaType) String() string { return v.Term().Name }

var mediaTypes = &Vocabulary{"media_type", 4, 0, 2, []Term{
	term(0, "文本", "Text"),
	term(1, "图片", "Picture"),
	term(2, "音频", "Audio"),
}}

// The values of MediaType.
const (
	TextMedia MediaType = iota
	Picture
	Audio
)

// Category is the subject of an Environment notice.
type Category uint8

// Term returns the names of the code.
func (v Category) Term() Term     { return categories.term(uint16(v)) }
func (v Category) String() string { return v.Term().Name }

var categories = &Vocabulary{"category", 4, 0, 15, []Term{
	term(0, "灾害", "Disaster"),
	term(1, "气象", "Weather"),
	term(2, "水资源", "Water"),
	term(3, "补给点", "Supply point"),
	term(4, "其他", "Other"),
}}

// The values of Category.
const (
	DisasterCategory Category = iota
	WeatherCategory
	WaterCategory
	SupplyCategory
	OtherCategory
)

// Traveller is whom a route must suit.
type Traveller uint8

// Term returns the names of the code.
func (v Traveller) Term() Term     { return travellers.term(uint16(v)) }
func (v Traveller) String() string { return v.Term().Name }

var travellers = &Vocabulary{"traveller", 5, 0, 31, []Term{
	term(0, "无特殊要求", "Any"),
	term(1, "车辆", "Vehicle"),
	term(2, "步行", "On foot"),
	term(3, "船舶", "Boat"),
	term(4, "飞机", "Aircraft"),
}}

// AlarmLevel is the gravity of a MonitoringAlarm.
type AlarmLevel uint8

// Term returns the names of the code.
func (v AlarmLevel) Term() Term     { return alarmLevels.term(uint16(v)) }
func (v AlarmLevel) String() string { return v.Term().Name }

var alarmLevels = &Vocabulary{"alarm_level", 8, 1, 4, []Term{
	term(1, "红色预警", "Red"),
	term(2, "橙色预警", "Orange"),
	term(3, "黄色预警", "Yellow"),
	term(4, "蓝色预警", "Blue"),
}}

// The values of AlarmLevel.
const (
	Red AlarmLevel = iota + 1
	Orange
	Yellow
	Blue
)
