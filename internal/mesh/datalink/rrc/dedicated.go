package rrc

import "github.com/crossline-dispatch/crossline/internal/mesh/datalink/uper"

// Signal is a *Request, *Reject, *Confirm or *Reconfiguration.
type Signal interface {
	code(*uper.Coder)
	dcchIndex() uint8
}

// EncodeDCCH returns a SON-DCCH-TCH-Message.
func EncodeDCCH(m Signal) ([]byte, error) {
	return uper.Encode(func(c *uper.Coder) {
		codeType(c, m.dcchIndex())
		m.code(c)
	})
}

// DecodeDCCH reads a SON-DCCH-TCH-Message.
func DecodeDCCH(data []byte) (Signal, error) {
	var m Signal
	err := uper.Decode(data, func(c *uper.Coder) {
		switch codeType(c, 0) {
		case 0:
			m = new(Request)
		case 1:
			m = new(Reject)
		case 2:
			m = new(Confirm)
		case 3:
			m = new(Reconfiguration)
		default:
			c.Fail(ErrUnknown)
			return
		}
		m.code(c)
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Request asks the master for a frame.
type Request struct {
	Frame               uint8
	Accessing, Accessed uint32
	MIMO, Aggregating   Optional[bool]
}

func (*Request) dcchIndex() uint8 { return 0 }

func (r *Request) code(c *uper.Coder) {
	codeCritical(c)
	hasV1 := c.Bit(r.MIMO.Present || r.Aggregating.Present)
	uper.Int(c, "the frame", &r.Frame, 0, MaxNodes-1)
	codeAddress(c, &r.Accessing)
	codeAddress(c, &r.Accessed)
	if hasV1 {
		codeV1(c, r.MIMO.addition((*uper.Coder).Bool), r.Aggregating.addition((*uper.Coder).Bool))
	}
}

// Reject refuses a Request.
type Reject struct {
	Accessing, Accessed uint32
	Cause               uint8 // 0 is congestion, and the rest are spare
}

func (*Reject) dcchIndex() uint8 { return 1 }

func (r *Reject) code(c *uper.Coder) {
	codeCritical(c)
	codeCritical(c)
	c.Bit(false) // an empty extension
	codeAddress(c, &r.Accessing)
	codeAddress(c, &r.Accessed)
	uper.Int(c, "the cause", &r.Cause, 0, 7)
}

// Confirm grants a Request.
type Confirm struct {
	Frame               uint8
	Accessing, Accessed uint32
}

func (*Confirm) dcchIndex() uint8 { return 2 }

func (r *Confirm) code(c *uper.Coder) {
	codeCritical(c)
	codeCritical(c)
	c.Bit(false) // an empty extension
	uper.Int(c, "the frame", &r.Frame, 0, MaxNodes-1)
	codeAddress(c, &r.Accessing)
	codeAddress(c, &r.Accessed)
}

// Reconfiguration asks the master to change the subnet's parameters.
type Reconfiguration struct{ Change Change }

func (*Reconfiguration) dcchIndex() uint8 { return 3 }

func (r *Reconfiguration) code(c *uper.Coder) {
	codeCritical(c)
	c.Bit(false) // an empty extension
	codeChange(c, &r.Change)
}
