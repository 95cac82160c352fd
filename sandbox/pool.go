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
type pool struct {
	create func(memory int64) (*machine.Instance, error)
	memory int64
	ready  chan *machine.Instance
	refill chan struct{} // asks the filler to fill ready
	stop   chan struct{}
	filler sync.WaitGroup
	demand atomic.Int32 // one of the constants below
	// creating is held while the filler makes an instance, so that none arrives after a pause.
	creating sync.Mutex
}

const (
	poolUnused = iota // get has not been called
	poolPaused        // the same, and the pool stays empty until it is
	poolInUse
)

func newPool(create func(memory int64) (*machine.Instance, error), memory int64, size int) *pool {
	p := &pool{
		create: create, memory: memory,
		ready: make(chan *machine.Instance, size), refill: make(chan struct{}, 1), stop: make(chan struct{}),
	}
	p.filler.Go(func() {
		for {
			p.fill()
			select {
			case <-p.stop:
				return
			case <-p.refill:
			}
		}
	})
	return p
}

// fill makes instances until the pool is full. At an error it gives up until
// the next call of get, where a session meets the same error and can report it.
func (p *pool) fill() {
	for len(p.ready) < cap(p.ready) {
		select {
		case <-p.stop:
			return
		case <-time.After(refillDelay):
		}
		if !p.add() {
			return
		}
	}
}

func (p *pool) add() bool {
	p.creating.Lock()
	defer p.creating.Unlock()
	if p.demand.Load() == poolPaused {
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
	if memory == p.memory {
		p.demand.Store(poolInUse)
		defer p.askToRefill()
		select {
		case instance := <-p.ready:
			return instance, nil
		default:
		}
	}
	return p.create(memory)
}

// pauseIfUnused frees the instances of a pool that nothing has used, and reports whether it did.
// The first get fills the pool again.
func (p *pool) pauseIfUnused() bool {
	p.creating.Lock()
	defer p.creating.Unlock()
	if !p.demand.CompareAndSwap(poolUnused, poolPaused) {
		return false
	}
	p.empty()
	return true
}

func (p *pool) askToRefill() {
	select {
	case p.refill <- struct{}{}:
	default:
	}
}

// close is called once nothing calls get.
func (p *pool) close() {
	close(p.stop)
	p.filler.Wait()
	p.empty()
}

func (p *pool) empty() {
	for {
		select {
		case instance := <-p.ready:
			instance.Close()
		default:
			return
		}
	}
}
