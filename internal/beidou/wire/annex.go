package wire

import "strings"

// Organisation is a code of table A.1.
type Organisation uint16

// Term returns the names of the code.
func (v Organisation) Term() Term     { return organisations.term(uint16(v)) }
func (v Organisation) String() string { return v.Term().Name }

var organisations = &Vocabulary{"organisation", 12, 1, 255, append([]Term{
	term(1, "应急管理部", "Ministry of Emergency Management"),
	term(2, "国家消防救援局", "National Fire and Rescue Administration"),
	term(3, "国家矿山安全监察局", "National Mine Safety Administration"),
	term(4, "中国地震局", "China Earthquake Administration"),
	term(5, "国家安全生产应急救援中心", "National Work Safety Rescue Centre"),
}, regionalOrganisations()...)}

// regionalOrganisations lists each region's emergency management office, then each one's fire corps.
func regionalOrganisations() []Term {
	regions := [][2]string{
		{"北京市", "Beijing"}, {"天津市", "Tianjin"}, {"河北省", "Hebei"}, {"山西省", "Shanxi"},
		{"内蒙古自治区", "Inner Mongolia"}, {"辽宁省", "Liaoning"}, {"吉林省", "Jilin"}, {"黑龙江省", "Heilongjiang"},
		{"上海市", "Shanghai"}, {"江苏省", "Jiangsu"}, {"浙江省", "Zhejiang"}, {"安徽省", "Anhui"},
		{"福建省", "Fujian"}, {"江西省", "Jiangxi"}, {"山东省", "Shandong"}, {"河南省", "Henan"},
		{"湖北省", "Hubei"}, {"湖南省", "Hunan"}, {"广东省", "Guangdong"}, {"广西壮族自治区", "Guangxi"},
		{"海南省", "Hainan"}, {"重庆市", "Chongqing"}, {"四川省", "Sichuan"}, {"贵州省", "Guizhou"},
		{"云南省", "Yunnan"}, {"西藏自治区", "Xizang"}, {"陕西省", "Shaanxi"}, {"甘肃省", "Gansu"},
		{"青海省", "Qinghai"}, {"宁夏回族自治区", "Ningxia"}, {"新疆维吾尔自治区", "Xinjiang"}, {"新疆生产建设兵团", "Xinjiang Corps"},
	}
	terms := make([]Term, 2*len(regions))
	for i, region := range regions {
		chinese, english := "应急管理厅", " Emergency Management Department"
		if strings.HasSuffix(region[0], "市") || strings.HasSuffix(region[0], "兵团") {
			chinese, english = "应急管理局", " Emergency Management Bureau"
		}
		fire := i + len(regions)
		terms[i] = term(uint16(6+i), region[0]+chinese, region[1]+english)
		terms[fire] = term(uint16(6+fire), region[0]+"消防救援总队", region[1]+" Fire and Rescue Corps")
	}
	return terms
}

// Format is a code of table A.2.
type Format uint8

// Term returns the names of the code.
func (v Format) Term() Term     { return formats.term(uint16(v)) }
func (v Format) String() string { return v.Term().Name }

var formats = &Vocabulary{"format", 4, 1, 15, []Term{
	term(1, "ASCII文本", "ASCII"),
	term(2, "UTF8文本", "UTF8"),
	term(3, "GB2312文本", "GB2312"),
	term(4, "GIF图片", "GIF"),
	term(5, "JPG图片", "JPG"),
	term(6, "PNG图片", "PNG"),
	term(7, "WMA音频", "WMA"),
	term(8, "AAC音频", "AAC"),
	term(9, "MP3音频", "MP3"),
}}

// The values of Format.
const (
	ASCII Format = iota + 1
	UTF8
	GB2312
	GIF
	JPG
	PNG
	WMA
	AAC
	MP3
)

// Disaster is a code of table A.3.
type Disaster uint8

// Term returns the names of the code.
func (v Disaster) Term() Term     { return disasters.term(uint16(v)) }
func (v Disaster) String() string { return v.Term().Name }

var disasters = &Vocabulary{"disaster", 8, 1, 255, []Term{
	term(1, "洪涝灾害", "Flood"),
	term(2, "江河洪水", "River flood"),
	term(3, "山洪", "Flash flood"),
	term(4, "冰凌洪水", "Ice-jam flood"),
	term(5, "融雪洪水", "Snowmelt flood"),
	term(6, "城镇内涝", "Urban waterlogging"),
	term(7, "台风灾害", "Typhoon"),
	term(8, "雪灾", "Snow disaster"),
	term(9, "地震灾害", "Earthquake"),
	term(10, "地质灾害", "Geological disaster"),
	term(11, "崩塌", "Rockfall"),
	term(12, "滑坡", "Landslide"),
	term(13, "泥石流", "Debris flow"),
	term(14, "地面塌陷", "Ground collapse"),
	term(15, "地裂缝", "Ground fissure"),
	term(16, "地面沉降", "Land subsidence"),
	term(17, "森林草原火灾", "Forest or grassland fire"),
}}

// Phenomenon is a kind of weather, a code of table A.4.
type Phenomenon uint8

// Term returns the names of the code.
func (v Phenomenon) Term() Term     { return phenomena.term(uint16(v)) }
func (v Phenomenon) String() string { return v.Term().Name }

var phenomena = &Vocabulary{"weather", 6, 1, 63, []Term{
	term(1, "雨", "Rain"),
	term(2, "小雨", "Light rain"),
	term(3, "中雨", "Moderate rain"),
	term(4, "大雨", "Heavy rain"),
	term(5, "暴雨", "Rainstorm"),
	term(6, "大暴雨", "Heavy rainstorm"),
	term(7, "特大暴雨", "Extreme rainstorm"),
	term(8, "阵雨", "Showers"),
	term(9, "雷暴", "Thunderstorm"),
	term(10, "雷阵雨", "Thundershowers"),
	term(11, "雷暴大风", "Thunderstorm with gale"),
	term(12, "雷冰雹", "Thunderstorm with hail"),
	term(13, "雨夹雪", "Sleet"),
	term(14, "雪", "Snow"),
	term(15, "小雪", "Light snow"),
	term(16, "中雪", "Moderate snow"),
	term(17, "大雪", "Heavy snow"),
	term(18, "暴雪", "Snowstorm"),
	term(19, "大暴雪", "Heavy snowstorm"),
	term(20, "特大暴雪", "Extreme snowstorm"),
	term(21, "阵雪", "Snow showers"),
	term(22, "轻雾", "Mist"),
	term(23, "雾", "Fog"),
	term(24, "霾", "Haze"),
	term(25, "沙尘天气", "Sand and dust"),
	term(26, "浮尘", "Floating dust"),
	term(27, "扬沙", "Blowing sand"),
	term(28, "沙尘暴", "Sandstorm"),
	term(29, "强沙尘暴", "Severe sandstorm"),
	term(30, "特强沙尘暴", "Extreme sandstorm"),
	term(31, "热带气旋", "Tropical cyclone"),
	term(32, "热带低压", "Tropical depression"),
	term(33, "热带风暴", "Tropical storm"),
	term(34, "强热带风暴", "Severe tropical storm"),
	term(35, "台风", "Typhoon"),
	term(36, "强台风", "Severe typhoon"),
	term(37, "超强台风", "Super typhoon"),
	term(38, "龙卷", "Tornado"),
}}

// Wind is where the wind comes from, a code of table A.5.
type Wind uint8

// Term returns the names of the code.
func (v Wind) Term() Term     { return winds.term(uint16(v)) }
func (v Wind) String() string { return v.Term().Name }

var winds = &Vocabulary{"wind", 5, 1, 31, []Term{
	term(1, "东风", "East"),
	term(2, "南风", "South"),
	term(3, "西风", "West"),
	term(4, "北风", "North"),
	term(5, "东北风", "Northeast"),
	term(6, "东南风", "Southeast"),
	term(7, "西北风", "Northwest"),
	term(8, "西南风", "Southwest"),
	term(9, "北东北", "North-northeast"),
	term(10, "东东北", "East-northeast"),
	term(11, "北西北", "North-northwest"),
	term(12, "西西北", "West-northwest"),
	term(13, "南东南", "South-southeast"),
	term(14, "东东南", "East-southeast"),
	term(15, "南西南", "South-southwest"),
	term(16, "西西南", "West-southwest"),
	term(17, "静风", "Calm"),
}}

// Action is a code of table A.6.
type Action uint8

// Term returns the names of the code.
func (v Action) Term() Term     { return actions.term(uint16(v)) }
func (v Action) String() string { return v.Term().Name }

var actions = &Vocabulary{"action", 8, 1, 255, []Term{
	term(1, "开始救援", "Start rescue"),
	term(2, "退出救援", "Withdraw from rescue"),
	term(3, "停止救援", "Stop rescue"),
	term(4, "继续救援", "Resume rescue"),
	term(5, "原地休息", "Rest in place"),
	term(6, "全面救援", "All-out rescue"),
}}

// The values of Action.
const (
	StartRescue Action = iota + 1
	WithdrawFromRescue
	StopRescue
	ResumeRescue
	RestInPlace
	AllOutRescue
)
