package loop

import (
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
	in := f.in
	in.mu.Lock()
	err, player := in.errIfEndedLocked(), in.player
	in.mu.Unlock()
	if err != nil {
		return nil, err
	}
	var reply any
	decoded, err := wire.Decode(request)
	f.trace("->", decoded)
	message, _ := decoded.(wire.Tagged) // any other value has no known tag
	switch {
	case err != nil:
	case player != nil:
		reply, err = player.handle(f, message)
	default:
		reply, err = f.handle(message)
	}
	if err != nil {
		return nil, in.crash(malformed(err))
	}
	in.commitRecording()
	if _, silent := reply.(noReply); silent {
		return nil, nil
	}
	f.trace("<-", reply)
	return wire.Append(nil, reply), nil
}

func (f *fiber) handle(message wire.Tagged) (any, error) {
	in := f.in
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
			return replyIf(in.write(stream, text, Display{}))
		}
		var display Display
		if scan(&stream, &text, &display.Kind, &display.Text) && stream == "echo" {
			return replyIf(in.write(stream, text, display))
		}
	case "note":
		if scan(&text) {
			in.addNote(text)
			return noReply{}, nil
		}
	case "poll":
		return in.handlePoll(message.Items)
	case "time":
		return f.loopTime()
	case "start":
		if scan(&id, &request) {
			admitted, err := in.startCall(id, request)
			return replyIf(!admitted, err)
		}
	case "done":
		return noReply{}, in.handleDone(message.Items)
	case "hello":
		return f.hello()
	case "park":
		return f.park()
	case "resume":
		if scan(&id) {
			return f.resume(id)
		}
	case "release":
		return noReply{}, in.cfg.Services.Release(message.Items)
	case "fatal":
		if scan(&text) {
			return nil, in.fatal(text)
		}
	default:
		if scan(&id) {
			return noReply{}, in.handleID(message.Tag, id)
		}
	}
	return nil, wire.ErrMalformed
}

// replyIf replies true in the unusual case, and nothing otherwise, which saves
// the guest a read.
func replyIf(unusual bool, err error) (any, error) {
	if unusual {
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

func (in *Interpreter) handlePoll(items []any) (any, error) {
	mode, deadline, err := scanPoll(items)
	if err != nil {
		return nil, err
	}
	events, err := in.poll(mode, deadline)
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

func (in *Interpreter) handleDone(items []any) error {
	id, outcome, err := scanDone(items)
	if err != nil {
		return err
	}
	in.mu.Lock()
	j := in.jobs[id]
	if j == nil || j.reported {
		in.mu.Unlock()
		return wire.ErrMalformed
	}
	in.chargeLocked()
	in.recorder.Write(doneEntry(id, outcome))
	callback := j.reportLocked(outcome)
	in.mu.Unlock()
	callback()
	return nil
}

func doneEntry(id int64, o Outcome) recording.Entry {
	return recording.Entry{Kind: recording.Done, Command: id, Status: o.Status, Type: o.Type, Text: o.Message}
}

// handleID handles the messages that carry just an ID.
func (in *Interpreter) handleID(tag string, id int64) error {
	callback := func() {}
	defer func() { callback() }()
	in.mu.Lock()
	defer in.mu.Unlock()
	switch tag {
	case "enter":
		in.enterLocked(id)
	case "abandon":
		in.abandonCallLocked(id)
	case "preempted":
		in.recorder.Preempted(id)
	case "retire":
		j := in.jobs[id]
		if j == nil || !j.reported {
			return wire.ErrMalformed
		}
		if in.commands[id] != nil {
			in.guest.TakeFiles(id) // its tasks' files have no result to go into, and would fill the scratch space
		}
		callback = j.retireLocked()
	default:
		return wire.ErrMalformed
	}
	return nil
}

func (in *Interpreter) fatal(text string) error {
	reason := &Reason{Status: StatusError, Text: "the interpreter failed: " + clip(validText(text), 2000)}
	if text == LimitMemory {
		reason = in.reached(LimitMemory)
		reason.Text = "the interpreter " + reason.Text
	}
	return in.crash(reason)
}
