package loop

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

const (
	// patience is how long a synchronous Go call may keep the session's turn.
	patience = 5 * time.Millisecond
	// maxPendingCalls bounds the goroutines that one session can start.
	maxPendingCalls = 20_000
)

// calls is the part of a session that tracks its calls to Go.
//
// A synchronous call runs on its fiber's goroutine and keeps the turn, which is
// quick. If it blocks, or calls back into Python, it is overtaken: another
// fiber takes the turn, and the caller waits for it like any parked fiber.
type calls struct {
	calling      *syncCall // the one that holds the turn
	overtaken    []*syncCall
	lastOvertake int64
	watching     bool
	movedOn      bool // since the watch began, the guest has polled or gone to another command
	pending      map[int64]*pendingCall
	callers      chan struct{} // one for each call from Go that has been given room
}

type syncCall struct {
	fiber   *fiber
	command *Command
	request wire.Tagged
	number  int64  // set when it is overtaken
	release func() // of the clock, held from then on
}

type pendingCall struct {
	command *Command
	cancel  context.CancelFunc
}

// admitCall counts a call against the running command, and stops the command
// if there is no room for it.
func (s *Session) admitCall(op string) bool {
	c := s.current
	if c == nil || s.cfg.Offline {
		return false
	}
	if s.cfg.Services.Counted(op) {
		c = c.payer()
		if c.hostCalls++; c.hostCalls > s.cfg.Limits.HostCalls {
			s.stop(c, s.cfg.Limits.reached(limitHostCalls))
			return false
		}
	}
	return true
}

// call makes a synchronous call. A noReply result means that it was refused.
func (f *fiber) call(request wire.Tagged) (any, error) {
	s := f.session
	s.mu.Lock()
	if !s.admitCall(request.Tag) {
		s.cfg.Journal.Call(recording.Entry{Kind: recording.Call, Refused: true}, request)
		s.mu.Unlock()
		return noReply{}, nil
	}
	s.charge()
	call := &syncCall{fiber: f, command: s.current, request: request}
	s.calling = call
	if !s.watching {
		s.watch(call)
	}
	s.mu.Unlock()

	reply, err := s.cfg.Services.Serve(request.Tag, request.Items)

	s.mu.Lock()
	if call.number != 0 {
		return reply, f.rejoin(call, reply, err)
	}
	s.calling = nil
	s.lap()
	if err == nil {
		err = s.alive()
	}
	if err == nil && s.cfg.Journal != nil {
		s.cfg.Journal.Call(recording.Entry{Kind: recording.Call, Reply: &wire.JSON{Value: reply}}, request)
	}
	overstayed := s.owed > slice
	s.mu.Unlock()
	if err == nil && overstayed {
		err = s.giveWay()
	}
	return reply, err
}

// rejoin waits for the turn after an overtaken call. It is entered with the lock held.
func (f *fiber) rejoin(call *syncCall, reply any, err error) error {
	s := f.session
	s.overtaken = slices.DeleteFunc(s.overtaken, func(other *syncCall) bool { return other == call })
	if err != nil {
		s.end(malformed(err), call.command)
	}
	s.parked[f.id] = f
	s.post(wire.Tag("returned", call.number))
	call.release()
	s.mu.Unlock()
	if _, err := f.await(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cfg.Journal.Write(recording.Entry{Kind: recording.Reply, Reply: &wire.JSON{Value: reply}})
	return s.alive()
}

// watch checks after a while whether Go calls are keeping the session from
// other work. One timer serves a whole run of quick calls.
func (s *Session) watch(call *syncCall) {
	s.watching, s.movedOn = true, false
	time.AfterFunc(patience, func() {
		s.mu.Lock()
		s.watching = false
		handOver := func() {}
		switch {
		case s.calling == nil || s.reason != nil:
		case s.calling == call || len(s.inbox) > 0 && !s.movedOn:
			handOver = s.overtake()
		default:
			s.watch(s.calling)
		}
		s.mu.Unlock()
		handOver()
	})
}

// overtake takes the turn from the call that holds it. The returned function
// passes the turn on, and is to be called without the lock.
func (s *Session) overtake() (handOver func()) {
	call := s.calling
	s.calling = nil
	s.lastOvertake++
	call.number, call.release = s.lastOvertake, clock.BeginWork(s.loop.clock)
	s.overtaken = append(s.overtaken, call)
	s.lap()
	s.cfg.Journal.Call(recording.Entry{Kind: recording.Call, Overtaken: true}, call.request)
	s.running++
	return func() {
		defer s.leave()
		if s.passToDriver(call.number) != nil {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.crash(s.cfg.Limits.reached(limitMemory))
		}
	}
}

// caller finds the command on whose behalf Go is calling into the guest. A
// synchronous function has no context to tell by, so the latest one is taken.
func (s *Session) caller(ctx context.Context) *Command {
	c, _ := ctx.Value(commandKey{}).(*Command)
	switch {
	case c != nil && c.session == s:
	case s.calling != nil:
		c = s.calling.command
	case len(s.overtaken) > 0:
		c = s.overtaken[len(s.overtaken)-1].command
	default:
		return nil
	}
	if c.retired {
		return nil
	}
	return c
}

// AwaitRoom holds back a call from Go into the guest while many are under way.
// One that comes from inside another cannot wait, as that one is waiting for it,
// so half of the room is kept for those. The caller calls done when its call has ended.
func (s *Session) AwaitRoom(ctx context.Context) (done func()) {
	s.mu.Lock()
	caller := s.caller(ctx)
	s.mu.Unlock()
	if caller == nil || caller.spec.ID > 0 {
		select {
		case s.callers <- struct{}{}:
			return func() { <-s.callers }
		case <-ctx.Done():
		case <-s.ended:
		}
	}
	return func() {}
}

// start begins an asynchronous call, whose result arrives as a reply event.
func (s *Session) start(id int64, request wire.Tagged) (admitted bool, err error) {
	s.mu.Lock()
	if s.pending[id] != nil {
		s.mu.Unlock()
		return false, wire.ErrMalformed
	}
	admitted = s.admitCall(request.Tag)
	if admitted && len(s.pending) >= maxPendingCalls {
		admitted = false
		text := fmt.Sprintf("reached the limit of %d host calls in progress", maxPendingCalls)
		s.stop(s.current, &Reason{Status: StatusLimit, Limit: limitHostCalls, Text: text})
	}
	s.cfg.Journal.Call(recording.Entry{Kind: recording.Start, ID: id, Refused: !admitted}, request)
	if !admitted {
		s.mu.Unlock()
		return false, nil
	}
	ctx, cancel := context.WithCancel(s.current.values)
	s.pending[id] = &pendingCall{command: s.current, cancel: cancel}
	s.mu.Unlock()

	return true, s.cfg.Services.Begin(ctx, request.Tag, request.Items, func(reply any) {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.pending, id)
		s.post(wire.Tag("reply", id, reply))
		cancel()
	})
}

// abandon cancels an asynchronous call. Its reply still arrives.
func (s *Session) abandon(id int64) {
	if call := s.pending[id]; call != nil {
		call.cancel()
	}
}

// cancelCalls cancels the calls of one command, or of all when c is nil.
func (s *Session) cancelCalls(c *Command) {
	for _, call := range s.pending {
		if c == nil || call.command == c {
			call.cancel()
		}
	}
}
