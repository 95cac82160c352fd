package sandbox

import (
	"sync"
	"time"

	"github.com/execbot/execbot/sandbox/internal/machine"
)

// refillDelay lets the command that took an instance finish first: mapping the
// next one holds up its page faults. It also keeps a pool that a burst has
// drained from doing much work ahead for nothing.
const refillDelay = 5 * time.Millisecond

// pool keeps instances that have never run, with their first page faults taken.
type pool struct {
	image  *machine.Image
	memory int64
	ready  chan *machine.Instance
	wanted chan struct{} // one for each instance that is missing
	stop   chan struct{}
	filler sync.WaitGroup
}

func newPool(image *machine.Image, memory int64, size int) *pool {
	p := &pool{
		image: image, memory: memory,
		ready: make(chan *machine.Instance, size), wanted: make(chan struct{}, size), stop: make(chan struct{}),
	}
	for range size {
		p.wanted <- struct{}{}
	}
	p.filler.Go(p.fill)
	return p
}

func (p *pool) fill() {
	for {
		select {
		case <-p.stop:
			return
		case <-p.wanted:
		}
		select {
		case <-p.stop:
			return
		case <-time.After(refillDelay):
		}
		instance, err := p.image.New(p.memory)
		if err != nil {
			return // sessions meet the same error, and can report it
		}
		instance.Prefault()
		p.ready <- instance
	}
}

// get returns an unused instance with the given memory cap.
func (p *pool) get(memory int64) (*machine.Instance, error) {
	if memory == p.memory {
		select {
		case instance := <-p.ready:
			p.wanted <- struct{}{}
			return instance, nil
		default:
		}
	}
	return p.image.New(memory)
}

// close is called once nothing calls get.
func (p *pool) close() {
	close(p.stop)
	p.filler.Wait()
	for len(p.ready) > 0 {
		(<-p.ready).Close()
	}
}
