package sandbox

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/execbot/execbot/sandbox/internal/machine"
)

// refillDelay is the pause before the pool makes an instance. Mapping memory
// delays the page faults of the command that has just taken one, so that command
// gets to finish first. The pause also bounds the pool's work during a burst.
const refillDelay = 5 * time.Millisecond

// pool keeps instances that have never run, with their first page faults taken.
// It has a goroutine only while it is being filled.
type pool struct {
	create  func(memory int64) (*machine.Instance, error)
	memory  int64
	ready   chan *machine.Instance
	used    atomic.Bool  // get has been called
	paused  atomic.Bool  // the pool stays empty until the next get
	refills atomic.Int64 // the calls of refill that the filler has yet to serve
	filler  sync.WaitGroup
	// adding is held while an instance is made, so that none arrives after a pause.
	adding sync.Mutex
}

func newPool(create func(memory int64) (*machine.Instance, error), memory int64, size int) *pool {
	p := &pool{create: create, memory: memory, ready: make(chan *machine.Instance, size)}
	p.refill()
	return p
}

// refill starts the filler, or else makes it look at the pool once more.
func (p *pool) refill() {
	if p.refills.Add(1) == 1 {
		p.filler.Go(func() {
			for served := int64(1); served > 0; served = p.refills.Add(-served) {
				p.fill()
			}
		})
	}
}

// fill makes instances until the pool is full. At an error it gives up until
// the next call of get, where a session meets the same error and can report it.
func (p *pool) fill() {
	for len(p.ready) < cap(p.ready) {
		time.Sleep(refillDelay)
		if !p.add() {
			return
		}
	}
}

func (p *pool) add() bool {
	p.adding.Lock()
	defer p.adding.Unlock()
	if p.paused.Load() {
		return false
	}
	instance, err := p.create(p.memory)
	if err != nil {
		return false
	}
	instance.Prefault()
	p.ready <- instance
	return true
}

// get returns an unused instance with the given memory limit.
func (p *pool) get(memory int64) (*machine.Instance, error) {
	p.used.Store(true)
	if memory == p.memory {
		p.paused.Store(false)
		defer p.refill()
		select {
		case instance := <-p.ready:
			return instance, nil
		default:
		}
	}
	return p.create(memory)
}

// pause frees the pool's instances.
func (p *pool) pause() {
	p.adding.Lock()
	defer p.adding.Unlock()
	p.paused.Store(true)
	for {
		select {
		case instance := <-p.ready:
			instance.Close()
		default:
			return
		}
	}
}

// close is called once nothing calls get.
func (p *pool) close() {
	p.pause()
	p.filler.Wait()
}
