//go:build !portable

package media

import (
	"os"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	maxPollers     = 8
	socketsInRound = 128
)

// readers are a few goroutines that read every stream's socket. They start with the first socket.
type readers struct {
	mu      sync.Mutex
	pollers []*poller
	turn    int
}

func (r *readers) next() (*poller, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// Half of the cores, so that signalling and consoles always have the rest.
	if len(r.pollers) < min(max(1, runtime.GOMAXPROCS(0)/2), maxPollers) {
		p, err := startPoller()
		if err != nil {
			return nil, err
		}
		r.pollers = append(r.pollers, p)
	}
	r.turn++
	return r.pollers[r.turn%len(r.pollers)], nil
}

// stop needs every socket to have been closed.
func (r *readers) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range r.pollers {
		_, _ = unix.Write(p.stopper, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // an eventfd takes any count
		<-p.done
		unix.Close(p.stopper)
		unix.Close(p.epoll)
	}
	r.pollers = nil
}

// A poller takes one datagram from each ready socket in turn, so a flood on one delays no other. A socket
// with more is reported again, which also saves the read that would find it empty.
type poller struct {
	epoll, stopper int
	done           chan struct{}

	mu      sync.Mutex
	sockets []*rtpSocket // by descriptor
}

func startPoller() (_ *poller, err error) {
	p := &poller{done: make(chan struct{})}
	if p.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	if p.stopper, err = unix.Eventfd(0, unix.EFD_CLOEXEC); err != nil {
		unix.Close(p.epoll)
		return nil, os.NewSyscallError("eventfd", err)
	}
	if err = p.watch(p.stopper); err != nil {
		unix.Close(p.stopper)
		unix.Close(p.epoll)
		return nil, err
	}
	go p.run()
	return p, nil
}

func (p *poller) watch(fd int) error {
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(p.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}))
}

func (p *poller) add(s *rtpSocket) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.watch(s.fd); err != nil {
		return err
	}
	p.sockets = append(p.sockets, make([]*rtpSocket, max(0, s.fd+1-len(p.sockets)))...)
	p.sockets[s.fd] = s
	return nil
}

// remove leaves it to close to tell the kernel.
func (p *poller) remove(s *rtpSocket) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sockets[s.fd] = nil
}

func (p *poller) run() {
	defer close(p.done)
	events, ready, buffer := make([]unix.EpollEvent, socketsInRound), make([]*rtpSocket, 0, socketsInRound), new([maxDatagram]byte)
	for {
		n, _ := unix.EpollWait(p.epoll, events, -1) // only a signal makes it fail
		p.mu.Lock()
		for _, event := range events[:max(0, n)] {
			if int(event.Fd) == p.stopper {
				p.mu.Unlock()
				return
			} else if s := p.sockets[event.Fd]; s != nil {
				ready = append(ready, s)
			}
		}
		p.mu.Unlock()
		now := time.Now()
		for _, s := range ready {
			s.readOne(buffer, now)
		}
		clear(ready)
		ready = ready[:0]
	}
}
