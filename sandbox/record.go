package sandbox

import (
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
	// Stopped gets the reason, if the recording ends for its size or for an error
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
		clock.Go(s.engine.cfg.Clock, func() { // on its own goroutine, so that r.Stopped may use the session
			s.engine.cfg.Logger.Warn("recording stopped", "session", s.cfg.Name, "error", err)
			if r.Stopped != nil {
				r.Stopped(err)
			}
		})
	}
	s.mu.Lock()
	closed := s.closed
	s.mu.Unlock()
	if closed {
		return errSessionClosed()
	}
	header := recording.Header{Python: machine.PythonVersion, Created: s.engine.cfg.Clock.Now().UTC().Format(time.RFC3339)}
	writer, err := recording.NewWriter(r.To, header, setting(r.MaxBytes, 32<<20, recording.MaxSize), r.Mask, stopped)
	if err != nil {
		return fmt.Errorf("sandbox: starting the recording: %w", err)
	}
	next := &recorder{to: writer}
	if extension := s.cfg.Extension; extension != nil && extension.Files != nil {
		next.extensionFiles = readAll(extension.Files)
	}

	s.mu.Lock()
	if s.closed {
		s.mu.Unlock()
		writer.Close()
		return errSessionClosed()
	}
	s.dropLocked("a recording was started")
	previous := s.recorder
	s.recorder = next
	s.mu.Unlock()
	previous.writer().Close()
	return nil
}

// StopRecording ends the recording, if there is one. Nothing is written after it returns.
func (s *Session) StopRecording() {
	writer := s.recordingWriter()
	writer.Close()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.recorder.writer() == writer {
		s.recorder = nil
	}
}

// Annotate adds an annotation to the recording, if there is one: a name with
// any JSON data. A replay passes over it.
func (s *Session) Annotate(name string, data any) { s.recordingWriter().Annotate(name, data) }

// recordingWriter returns nil if the session is not being recorded.
func (s *Session) recordingWriter() *recording.Writer {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.recorder.writer()
}

// recorder is a session's recording in progress.
type recorder struct {
	to *recording.Writer
	// extensionFiles is the extension's source, until the recording has it. With
	// that source, a replay does not depend on the program's release.
	extensionFiles map[string]string
}

func (r *recorder) writer() *recording.Writer {
	if r == nil {
		return nil
	}
	return r.to
}

// recordLaunchLocked begins a new interpreter's part of the recording.
func (s *Session) recordLaunchLocked() {
	if s.recorder == nil {
		return
	}
	s.recorder.to.Write(recording.Entry{Kind: recording.Session, Files: s.recorder.extensionFiles, Limits: &recording.Limits{
		Memory: s.limits.Memory, Scratch: s.limits.Scratch, OpenFiles: s.limits.OpenFiles,
		CPUSeconds: s.limits.CPUTime.Seconds(),
	}})
	s.recorder.extensionFiles = nil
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
