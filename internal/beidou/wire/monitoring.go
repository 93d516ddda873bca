package wire

// SetMonitoring changes the settings that are not nil, on the Cards or on all (table 50).
type SetMonitoring struct {
	Restart                        bool
	MessagePeriod, HeartbeatPeriod *uint32 // seconds; 0 stops them
	ServiceCentre                  *uint32
	ControlCentres                 *[]uint32
	Cards                          []uint32
}

func (m *SetMonitoring) layout(c *coder) {
	c.reserved(3)
	control := c.present("control_centres", m.ControlCentres != nil)
	service := c.present("service_centre", m.ServiceCentre != nil)
	heartbeat := c.present("heartbeat_period", m.HeartbeatPeriod != nil)
	message := c.present("message_period", m.MessagePeriod != nil)
	c.flag("restart", &m.Restart)
	if message {
		number(c, "message_period", 17, allocated(&m.MessagePeriod))
	}
	if heartbeat {
		number(c, "heartbeat_period", 17, allocated(&m.HeartbeatPeriod))
	}
	if service {
		c.card("service_centre", allocated(&m.ServiceCentre))
	}
	if control {
		centres := allocated(&m.ControlCentres)
		n := c.count("control_centres", "items", 8, 0, 10, len(*centres))
		items(c, "control_centres", n, centres, (*coder).card)
	}
	list(c, "cards", 8, 0, &m.Cards, (*coder).card)
}

// ReadMonitoring asks the Cards, or all, for their settings (table 51).
type ReadMonitoring struct{ Cards []uint32 }

func (m *ReadMonitoring) layout(c *coder) { list(c, "cards", 8, 0, &m.Cards, (*coder).card) }

// MonitoringSettings reports a terminal's settings (table 52).
type MonitoringSettings struct {
	MessagePeriod, HeartbeatPeriod uint32 // seconds; 0 for none
	ServiceCentre                  uint32
	ControlCentres                 []uint32
}

func (m *MonitoringSettings) layout(c *coder) {
	number(c, "message_period", 17, &m.MessagePeriod)
	number(c, "heartbeat_period", 17, &m.HeartbeatPeriod)
	c.card("service_centre", &m.ServiceCentre)
	list(c, "control_centres", 8, 0, &m.ControlCentres, (*coder).card)
}

// Evacuation warns the recipient to move beyond a radius (table 53).
type Evacuation struct {
	Disaster Disaster
	Radius   uint32 // metres
	Text     string
}

func (m *Evacuation) layout(c *coder) {
	enumeration(c, "disaster", disasters, &m.Disaster)
	positive(c, "radius", 20, &m.Radius)
	c.text("text", &m.Text)
}

// Shelters describes the shelters near the recipient (table 54).
type Shelters struct{ Shelters []string }

func (m *Shelters) layout(c *coder) {
	list(c, "shelters", 8, 1, &m.Shelters, func(c *coder, name string, s *string) { c.countedText(name, 8, 1, s) })
}

// RemoteAdjustment passes bytes through to the instruments of the Cards, or of all (table 55).
type RemoteAdjustment struct {
	Cards []uint32
	Data  []byte
}

func (m *RemoteAdjustment) layout(c *coder) {
	list(c, "cards", 8, 0, &m.Cards, (*coder).card)
	c.data("data", &m.Data)
}

// MonitoringAlarm reports a reading past its threshold (table 56).
type MonitoringAlarm struct {
	Level AlarmLevel
	Text  string
}

func (m *MonitoringAlarm) layout(c *coder) {
	enumeration(c, "level", alarmLevels, &m.Level)
	c.text("text", &m.Text)
}

// Heartbeat reports a terminal's health, on schedule or at once when Abnormal (table 57).
type Heartbeat struct {
	Serial                                string
	Abnormal                              bool
	Place                                 Place
	Battery                               Measure // per cent; absent on mains power
	Mains                                 bool
	StorageFault, AntennaFault, LinkFault bool
}

func (m *Heartbeat) layout(c *coder) {
	c.paddedText("serial", 15, &m.Serial)
	c.reserved(7)
	c.flag("abnormal", &m.Abnormal)
	c.place("place", &m.Place)
	if c.mode == toBits && m.Mains {
		c.reserved(charge.width)
	} else {
		c.measure("battery", charge, &m.Battery)
	}
	if c.flag("mains", &m.Mains); c.reading() && m.Mains {
		m.Battery = Measure{}
	}
	c.reserved(5)
	c.flag("storage_fault", &m.StorageFault)
	c.flag("antenna_fault", &m.AntennaFault)
	c.flag("link_fault", &m.LinkFault)
}

// MonitoringData passes an instrument's bytes through (table 58).
type MonitoringData struct{ Data []byte }

func (m *MonitoringData) layout(c *coder) { c.data("data", &m.Data) }
