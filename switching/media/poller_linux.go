//go:build !portable

package media

import (
	"os"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/crossline-dispatch/crossline/internal/cores"
	"github.com/crossline-dispatch/crossline/switching/media/internal/prefetch"
)

const (
	socketsInRound = 128
	maxDeputies    = 32
	deputyInterval = 4 * time.Millisecond
	// While no packet comes.
	deputyRest = 50 * time.Millisecond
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
	if len(r.pollers) < cores.ForSpeech() {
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
		p.mu.Lock()
		p.stopping.Store(true)
		p.deputy.Stop()
		p.mu.Unlock()
		_, _ = unix.Write(p.stopper, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // an eventfd takes any count
		p.running.Wait()
		unix.Close(p.stopper)
		unix.Close(p.epoll)
	}
	r.pollers = nil
}

// A poller takes one datagram from each ready socket in turn, so a flood on one delays no other. A socket
// with more is reported again, which also saves the read that would find it empty.
type poller struct {
	epoll, stopper int
	running        sync.WaitGroup
	rounds         atomic.Uint32
	stopping       atomic.Bool

	mu       sync.Mutex
	sockets  []*rtpSocket // by descriptor
	deputy   *time.Timer
	deputies int
	seen     uint32 // rounds, when the last deputy looked
	busyAt   time.Time
}

func startPoller() (_ *poller, err error) {
	p := &poller{}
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
	p.running.Go(p.wait)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.deputy = time.AfterFunc(deputyInterval, p.deputise)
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

func (p *poller) wait() {
	for r := new(round); !p.stopping.Load(); p.rounds.Add(1) {
		r.serve(p, true)
	}
}

// deputise reads in the waiting goroutine's place while that makes no progress. In a busy process a goroutine
// that is preempted, or back from a system call, queues behind all others, but one that a timer starts runs next.
func (p *poller) deputise() {
	p.mu.Lock()
	rounds := p.rounds.Load()
	if rounds != p.seen {
		p.busyAt = time.Now()
	}
	needed := rounds == p.seen && p.deputies < maxDeputies && !p.stopping.Load()
	if p.seen = rounds; needed {
		p.deputies++
		p.running.Add(1)
	}
	if time.Since(p.busyAt) < burstGap && !p.stopping.Load() {
		p.deputy.Reset(deputyInterval)
	} else if !p.stopping.Load() {
		p.deputy.Reset(deputyRest)
	}
	p.mu.Unlock()
	if !needed {
		return
	}
	defer p.running.Done()
	r, served := spareRounds.Get().(*round), false
	for p.rounds.Load() == rounds && r.serve(p, false) > 0 {
		served = true
	}
	spareRounds.Put(r)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.deputies--; served {
		p.busyAt = time.Now()
	}
}

var spareRounds = sync.Pool{New: func() any { return new(round) }}

// A round is one goroutine's room for reading.
type round struct {
	events [socketsInRound]unix.EpollEvent
	ready  [socketsInRound]*rtpSocket
	buffer [maxDatagram]byte
}

// serve returns how many sockets it read.
func (r *round) serve(p *poller, wait bool) int {
	n := 0 // only a signal makes either call fail
	if wait {
		n, _ = unix.EpollWait(p.epoll, r.events[:], -1)
	} else {
		found, _, _ := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.epoll), uintptr(unsafe.Pointer(&r.events)), socketsInRound, 0, 0, 0)
		n = int(found)
	}
	ready := r.ready[:0]
	p.mu.Lock()
	for _, event := range r.events[:max(0, n)] {
		if int(event.Fd) != p.stopper && p.sockets[event.Fd] != nil {
			s := p.sockets[event.Fd]
			ready = append(ready, s)
			prefetch.Bytes(unsafe.Pointer(s), unsafe.Sizeof(*s))
		}
	}
	p.mu.Unlock()
	now, served := time.Now(), 0
	for _, s := range ready {
		// Whoever has the socket will read it.
		if s.mu.TryLock() {
			s.readOne(&r.buffer, now)
			s.mu.Unlock()
			served++
		}
	}
	clear(ready)
	return served
}
