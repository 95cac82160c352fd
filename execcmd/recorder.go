package execcmd

import (
	"errors"
	"log/slog"
	"sync/atomic"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/recordstore"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/sandbox"
)

// maxRecordingsInMemory is how many recordings are kept when there is no RecordDir.
const maxRecordingsInMemory = 8

// recorder starts and stops the recordings of sessions. The sandbox writes what
// the code does; the recorder adds the conversation around it, as annotations.
type recorder struct {
	config   Config
	tasks    *task.Group
	queues   *task.Queues[sessionKey]
	sessions *sessionTable
	secrets  *redact.Redactor
	logger   *slog.Logger
	// notify tells the caller of an invocation that their recording has stopped.
	notify func(inv *invocation, text string)
	// inMemory has the sessions whose recordings are kept in memory, by key.
	inMemory *bounded.Map[*session]
}

// sessionRecording is the state of one session's recording.
type sessionRecording struct {
	active atomic.Bool
	// store has the latest recording, also after it has stopped. It may be nil.
	store atomic.Pointer[recordstore.Store]
	// optedOut is set by ".record stop", and keeps Config.RecordDir from starting another.
	optedOut atomic.Bool
}

// startIfConfigured starts the recording that Config.RecordDir asks for. It does so
// only while the session has no interpreter, since starting one resets the session.
func (r *recorder) startIfConfigured(inv *invocation) {
	s := inv.session
	if r.config.RecordDir == "" || s.recording.optedOut.Load() || s.recording.active.Load() || s.Stats().Live {
		return
	}
	if err := r.start(inv); err != nil {
		inv.remarks = append(inv.remarks, "This session is not being recorded: "+cause(err)+".")
	}
}

// start resets the invocation's session and begins to record it.
func (r *recorder) start(inv *invocation) (err error) {
	s := inv.session
	defer func() {
		if err != nil {
			r.logger.Warn("exec: could not start a recording", "user", s.key.userID, "channel", s.key.channelID, "error", err)
		}
	}()
	store, err := recordstore.New(r.config.RecordDir, r.tasks.Now().UTC().Format("20060102-150405-")+s.key.String())
	if err != nil {
		return err
	}
	err = s.Record(sandbox.Recording{To: store, MaxBytes: r.config.RecordMaxBytes, Mask: r.secrets.Mask, Stopped: func(err error) {
		defer r.tasks.Recover()
		if s.recording.store.Load() == store {
			r.closeStore(s)
		}
		r.notify(inv, "⚠️ The recording has stopped: "+cause(err)+". Your commands carry on.")
	}})
	if err != nil {
		return errors.Join(err, store.Close())
	}
	r.closeStore(s)
	s.recording.store.Store(store)
	s.recording.active.Store(true)
	r.addSetup(inv)
	if r.config.RecordDir == "" {
		_, oldest := r.inMemory.Put(s.key.String(), s, 1)
		for _, old := range oldest {
			r.discard(old)
		}
	}
	return nil
}

// stop ends a recording at its owner's wish. It can still be downloaded.
func (r *recorder) stop(s *session) {
	s.recording.optedOut.Store(true)
	s.StopRecording()
	r.closeStore(s)
}

// discard drops a recording from memory.
func (r *recorder) discard(s *session) {
	if s.recording.active.Swap(false) {
		s.callbackOutput.write("the recording was dropped, to make room for a newer one\n")
	}
	s.StopRecording()
	s.recording.store.Store(nil)
}

// keepsInMemory reports whether s has a recording that would be lost with it.
func (r *recorder) keepsInMemory(s *session) bool {
	kept, _ := r.inMemory.Get(s.key.String())
	return kept == s
}

// closeStore closes the file of a recording that has ended.
func (r *recorder) closeStore(s *session) {
	s.recording.active.Store(false)
	if store := s.recording.store.Load(); store != nil {
		if err := store.Close(); err != nil {
			r.logger.Warn("exec: could not close a recording", "file", store.Name, "error", err)
		}
	}
}
