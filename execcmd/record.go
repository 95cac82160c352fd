package execcmd

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/tape"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/sandbox"
)

// maxRecordingsInMemory is how many are kept when there is no RecordDir.
const maxRecordingsInMemory = 8

func (c *Command) record(_ *task.Task, req *request) {
	s := req.session
	switch word, recording := trigger.Word(req.text), s.recording.Load(); {
	case word == "start" && !recording:
		c.recordOnRequest(req)
	case word == "stop" && recording:
		s.setOptedOut(true)
		s.StopRecording()
		c.closeTape(s)
		c.report(req, "⏹️ The recording has stopped. Get it with "+c.usage(".record download")+".", "")
	case word == "download":
		c.downloadRecording(req)
	case word != "" && word != "start" && word != "stop":
		c.reject(req, "Say `.record start`, `.record stop` or `.record download`.")
	case recording:
		c.report(req, "⏺️ This session is being recorded.", "")
	default:
		c.report(req, "⏹️ This session is not being recorded. Begin with "+c.usage(".record start")+".", "")
	}
}

func (s *session) setOptedOut(optedOut bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.optedOut = optedOut
}

func (c *Command) recordOnRequest(req *request) {
	status := "⏺️ This session is now being recorded."
	if req.session.Stats().Live {
		status += " It was reset, since a replay could not rebuild its variables."
	}
	if err := c.startRecording(req); err != nil {
		c.reject(req, "The recording could not start: "+cause(err)+".")
		return
	}
	req.session.setOptedOut(false)
	c.report(req, status, "")
}

// recordBySetting starts a recording when the session is about to start afresh.
func (c *Command) recordBySetting(req *request) {
	s := req.session
	s.mu.Lock()
	optedOut := s.optedOut
	s.mu.Unlock()
	if c.config.RecordDir == "" || optedOut || s.recording.Load() || s.Stats().Live {
		return
	}
	if err := c.startRecording(req); err != nil {
		req.remarks = append(req.remarks, "This session is not being recorded: "+cause(err)+".")
	}
}

func (c *Command) startRecording(req *request) (err error) {
	s := req.session
	defer func() {
		if err != nil {
			c.logger.Warn("exec: could not start a recording", "user", s.seat.userID, "channel", s.seat.channelID, "error", err)
		}
	}()
	store, err := tape.New(c.config.RecordDir, c.tasks.Now().UTC().Format("20060102-150405-")+s.seat.String())
	if err != nil {
		return err
	}
	err = s.Record(sandbox.Recording{To: store, MaxBytes: c.config.RecordMaxBytes, Mask: c.secrets.Mask, Stopped: func(err error) {
		defer c.tasks.Recover()
		if s.latestTape() == store {
			c.closeTape(s)
		}
		c.notify(req, "⚠️ The recording has stopped: "+cause(err)+". Your commands carry on.")
	}})
	if err != nil {
		return errors.Join(err, store.Close())
	}
	c.closeTape(s)
	s.mu.Lock()
	s.tape = store
	s.mu.Unlock()
	s.recording.Store(true)
	c.noteSetup(req)
	if c.config.RecordDir == "" {
		_, crowdedOut := c.sessions.inMemory.Put(s.seat.String(), s, 1)
		for _, old := range crowdedOut {
			c.dropRecording(old)
		}
	}
	return nil
}

func (c *Command) dropRecording(s *session) {
	if s.recording.Swap(false) {
		s.stray.write("the recording was dropped, to make room for a newer one\n")
	}
	s.StopRecording()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tape = nil
}

func (s *session) latestTape() *tape.Tape {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tape
}

func (c *Command) closeTape(s *session) {
	s.recording.Store(false)
	if store := s.latestTape(); store != nil {
		if err := store.Close(); err != nil {
			c.logger.Warn("exec: could not close a recording", "file", store.Name, "error", err)
		}
	}
}

// cause words an error for chat, without the host's paths.
func cause(err error) string {
	if inFile, ok := errors.AsType[*fs.PathError](err); ok {
		err = inFile.Err
	}
	return err.Error()
}

// downloadRecording sends it to its owner alone: it holds whatever the code has read.
func (c *Command) downloadRecording(req *request) {
	store := req.session.latestTape()
	if store == nil {
		c.reject(req, "This session has no recording. Begin one with "+c.usage(".record start")+".")
		return
	}
	data, err := store.Bytes()
	if err != nil {
		c.reject(req, "The recording cannot be read: "+cause(err)+".")
		return
	}
	file := outbox.File{Name: store.Name, Data: data}
	if len(data) > maxFileSize {
		file = outbox.File{Name: store.Name + ".gz", Data: compress(data)}
	}
	to := req.to
	to.Private = true
	c.outbox.Extra(to).Show(outbox.Update{
		Render: func(trouble outbox.Fallback) outbox.Body {
			if trouble.NoFiles {
				return outbox.Body{Content: fmt.Sprintf("Discord would not take your recording of %s.", byteSize(int64(len(file.Data))))}
			}
			text := "📼 Your recording from <#" + to.ChannelID + ">. It holds all that your code read, so share it with care."
			return outbox.Body{Content: text, Files: []outbox.File{file}}
		},
		Done: func(delivery outbox.Delivery) {
			if delivery.Err == nil && !delivery.Fallback.NoFiles {
				c.report(req, "📼 The recording was sent to you privately.", "")
				return
			}
			c.reject(req, "The recording could not be sent to you privately. It is still kept, as "+c.quote(store.Name)+". Are your direct messages open?")
		},
	})
}

// compress ignores errors, since it writes to memory.
func compress(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}
