package loop

import (
	"time"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// maxErrorText bounds each text in a guest's report of an error.
const maxErrorText = 256 << 10

// noReply is the result of a message that the guest reads no answer to.
type noReply struct{}

func malformed(err error) *Reason {
	return &Reason{Status: StatusError, Text: "the interpreter sent a bad message (" + err.Error() + ")", Forced: true}
}

// Message implements Host.
func (f *fiber) Message(request []byte) ([]byte, error) {
	s := f.session
	s.mu.Lock()
	err, player := s.alive(), s.player
	s.mu.Unlock()
	if err != nil {
		return nil, err
	}
	var reply any
	decoded, err := wire.Decode(request)
	message, _ := decoded.(wire.Tagged) // any other value has no known tag
	switch {
	case err != nil:
	case player != nil:
		reply, err = player.handle(f, message)
	default:
		reply, err = f.handle(message)
	}
	if err != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		return nil, s.crash(malformed(err))
	}
	if _, silent := reply.(noReply); silent {
		return nil, nil
	}
	return wire.Append(nil, reply), nil
}

func (f *fiber) handle(message wire.Tagged) (any, error) {
	s := f.session
	var (
		id      int64
		text    string
		request wire.Tagged
	)
	scan := func(into ...any) bool { return wire.Scan(message.Items, into...) == nil }
	switch message.Tag {
	case "call":
		if scan(&request) {
			return f.call(request)
		}
	case "out":
		var stream string
		if scan(&stream, &text) && (stream == "stdout" || stream == "stderr" || stream == "echo") {
			return flag(s.write(stream, text))
		}
	case "poll":
		return s.handlePoll(message.Items)
	case "time":
		return f.loopTime()
	case "start":
		if scan(&id, &request) {
			admitted, err := s.start(id, request)
			return flag(!admitted, err)
		}
	case "done":
		return noReply{}, s.handleDone(message.Items)
	case "hello":
		return f.hello()
	case "park":
		return f.park()
	case "resume":
		if scan(&id) {
			return f.resume(id)
		}
	case "release":
		return noReply{}, s.cfg.Services.Release(message.Items)
	case "fatal":
		if scan(&text) {
			return nil, s.fatal(text)
		}
	default:
		if scan(&id) {
			return noReply{}, s.handleNotice(message.Tag, id)
		}
	}
	return nil, wire.ErrMalformed
}

// flag answers only in the unusual case, which saves the guest a read.
func flag(raised bool, err error) (any, error) {
	if raised {
		return true, err
	}
	return noReply{}, err
}

func scanPoll(items []any) (mode string, deadline float64, err error) {
	err = wire.Scan(items, &mode, &deadline)
	if mode != recording.Waiting && mode != recording.Between && mode != recording.Busy {
		err = wire.ErrMalformed
	}
	return mode, deadline, err
}

func (s *Session) handlePoll(items []any) (any, error) {
	mode, deadline, err := scanPoll(items)
	if err != nil {
		return nil, err
	}
	events, err := s.poll(mode, deadline)
	if len(events) == 0 {
		return noReply{}, err
	}
	return events, err
}

func scanDone(items []any) (id int64, o Outcome, err error) {
	var tasks int64
	err = wire.Scan(items, &id, &tasks, &o.Status, &o.Type, &o.Message, &o.Traceback, &o.Limit, &o.Value, &o.Cause)
	if tasks < 0 || o.Status != StatusOK && o.Status != StatusError && o.Status != StatusExit {
		err = wire.ErrMalformed
	}
	o.Tasks = int(tasks)
	for _, text := range []*string{&o.Type, &o.Message, &o.Traceback} {
		*text = clip(validText(*text), maxErrorText)
	}
	return id, o, err
}

func (s *Session) handleDone(items []any) error {
	id, outcome, err := scanDone(items)
	if err != nil {
		return err
	}
	s.mu.Lock()
	c := s.commands[id]
	if c == nil || c.reported {
		s.mu.Unlock()
		return wire.ErrMalformed
	}
	s.charge()
	s.cfg.Journal.Write(doneEntry(id, outcome))
	deliver := s.report(c, outcome)
	s.mu.Unlock()
	deliver()
	return nil
}

func doneEntry(id int64, o Outcome) recording.Entry {
	return recording.Entry{Kind: recording.Done, Command: id, Status: o.Status, Type: o.Type, Text: o.Message}
}

// handleNotice takes the messages that carry just an ID.
func (s *Session) handleNotice(tag string, id int64) error {
	deliver := func() {}
	defer func() { deliver() }()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch tag {
	case "enter":
		s.enter(id)
	case "abandon":
		s.abandon(id)
	case "preempted":
		s.cfg.Journal.Preempted(id)
	case "retire":
		c := s.commands[id]
		if c == nil || !c.reported {
			return wire.ErrMalformed
		}
		if id > 0 {
			s.guest.TakeFiles(id) // nobody is left to take them, and they would fill the quota
		}
		deliver = s.retire(c)
	default:
		return wire.ErrMalformed
	}
	return nil
}

func (s *Session) fatal(text string) error {
	reason := &Reason{Status: StatusError, Text: "the interpreter failed: " + clip(validText(text), 2000)}
	if text == limitMemory {
		reason = s.cfg.Limits.reached(limitMemory)
		reason.Text = "the interpreter " + reason.Text
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.crash(reason)
}

// The clocks that Host.Now reads, and the loop's own. That one is recorded
// apart, so that a change in how often asyncio looks at it cannot shift the
// readings that users' code took.
const (
	clockWall = iota
	clockMonotonic
	clockCPU
	clockLoop
)

func (f *fiber) loopTime() (any, error) {
	now, err := f.Now(clockLoop)
	return time.Duration(now).Seconds(), err
}

// Now implements Host.
func (f *fiber) Now(which int) (int64, error) {
	s := f.session
	s.mu.Lock()
	defer s.mu.Unlock()
	name := [...]string{"wall", "monotonic", "cpu", "loop"}[which]
	if s.player != nil {
		return s.player.read(name), nil
	}
	var now int64
	switch which {
	case clockWall:
		now = s.loop.clock.Now().UnixNano()
	case clockCPU:
		s.charge()
		now = int64(s.cpu)
	default:
		now = int64(s.monotonic())
	}
	s.cfg.Journal.Clock(name, now)
	return now, s.alive()
}

// Random implements Host.
func (f *fiber) Random(p []byte) error {
	s := f.session
	if err := s.loop.Random(p); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.player != nil {
		s.player.random(p)
	} else {
		s.cfg.Journal.Write(recording.Entry{Kind: recording.Random, Bytes: p})
	}
	return s.alive()
}

// Write implements Host.
func (f *fiber) Write(fd int, p []byte) error {
	stream := "stdout"
	if fd == 2 {
		stream = "stderr"
	}
	_, err := f.session.write(stream, string(p))
	return err
}
