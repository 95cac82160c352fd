package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/sandbox/internal/machine"
)

// Recording says where and how a session is recorded.
type Recording struct {
	// To gets JSON Lines, one Write for each line. The session waits for it.
	To io.Writer
	// MaxBytes ends the recording before it grows larger. Default: 32 MiB. At most 1 GiB.
	MaxBytes int64
	// Mask is applied to every text before it is written, to hide secrets.
	Mask func(string) string
	// Stopped is told why, if the recording ends for its size or for an error
	// from To. The session goes on.
	Stopped func(error)
}

// Record starts to write down all that the session learns from outside, for
// [Engine.Replay]. A live session is reset first, because a replay could not
// rebuild its variables. The recording goes on across later resets, until
// StopRecording or Close.
func (s *Session) Record(r Recording) error {
	if r.To == nil {
		return errors.New("sandbox: Recording.To is nil")
	}
	if r.Mask == nil {
		r.Mask = func(text string) string { return text }
	}
	stopped := func(err error) {
		clock.Go(s.engine.cfg.Clock, func() { // the session is locked
			s.engine.cfg.Logger.Warn("recording stopped", "session", s.cfg.Name, "error", err)
			if r.Stopped != nil {
				r.Stopped(err)
			}
		})
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fmt.Errorf("the session is closed: %w", ErrClosed)
	}
	header := recording.Header{Python: machine.PythonVersion, Created: s.engine.cfg.Clock.Now().UTC().Format(time.RFC3339)}
	writer, err := recording.NewWriter(r.To, header, setting(r.MaxBytes, 32<<20, recording.MaxSize), r.Mask, stopped)
	if err != nil {
		return fmt.Errorf("sandbox: starting the recording: %w", err)
	}
	s.drop("a recording was started")
	s.stopRecording()
	s.journal = writer
	return nil
}

// StopRecording ends the recording, if there is one. Nothing is written after it returns.
func (s *Session) StopRecording() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopRecording()
}

func (s *Session) stopRecording() {
	s.journal.Close()
	s.journal = nil
}

// Annotate adds a named note with any JSON data to the recording, if there is
// one. A replay passes over it.
func (s *Session) Annotate(name string, data any) {
	s.mu.Lock()
	writer := s.journal
	s.mu.Unlock()
	writer.Note(name, data)
}

// recordLaunch opens an interpreter's part of the recording. With the
// extension's source in it, a replay does not depend on the program's release.
func (s *Session) recordLaunch() {
	if s.journal == nil {
		return
	}
	entry := recording.Entry{Kind: recording.Session, Limits: &recording.Limits{
		Memory: s.limits.Memory, Scratch: s.limits.Scratch, OpenFiles: s.limits.OpenFiles,
		CPUSeconds: s.limits.CPUTime.Seconds(),
	}}
	if extension := cmp.Or(s.cfg.Extension, &Extension{}); extension.Files != nil && s.recordedFiles != s.journal {
		s.recordedFiles, entry.Files = s.journal, readAll(extension.Files)
	}
	s.journal.Write(entry)
}

// readAll skips what it cannot read, which the guest could not import either.
func readAll(files fs.FS) map[string]string {
	texts := map[string]string{}
	_ = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			if data, err := fs.ReadFile(files, name); err == nil {
				texts[name] = string(data)
			}
		}
		return nil
	})
	return texts
}
