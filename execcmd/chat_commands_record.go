package execcmd

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
)

func (cc chatCommands) record(_ *task.Task, inv *invocation) {
	s := inv.session
	switch word, recording := trigger.Word(inv.text), s.recording.active.Load(); {
	case word == "start" && !recording:
		cc.startRecording(inv)
	case word == "stop" && recording:
		cc.recorder.stop(s)
		cc.report(inv, "⏹️ The recording has stopped. Get it with "+cc.format.usage(".record download")+".", "")
	case word == "download":
		cc.downloadRecording(inv)
	case word != "" && word != "start" && word != "stop":
		cc.replies.reject(inv, "Say `.record start`, `.record stop` or `.record download`.")
	case recording:
		cc.report(inv, "⏺️ This session is being recorded.", "")
	default:
		cc.report(inv, "⏹️ This session is not being recorded. Begin with "+cc.format.usage(".record start")+".", "")
	}
}

func (cc chatCommands) startRecording(inv *invocation) {
	status := "⏺️ This session is now being recorded."
	if inv.session.Stats().Live {
		status += " It was reset, since a replay could not rebuild its variables."
	}
	if err := cc.recorder.start(inv); err != nil {
		cc.replies.reject(inv, "The recording could not start: "+cause(err)+".")
		return
	}
	inv.session.recording.optedOut.Store(false)
	cc.report(inv, status, "")
}

// cause describes an error for chat, without the host's paths.
func cause(err error) string {
	if inFile, ok := errors.AsType[*fs.PathError](err); ok {
		err = inFile.Err
	}
	return err.Error()
}

// downloadRecording sends the recording to its owner alone, since it holds whatever the code has read.
func (cc chatCommands) downloadRecording(inv *invocation) {
	store := inv.session.recording.store.Load()
	if store == nil {
		cc.replies.reject(inv, "This session has no recording. Begin one with "+cc.format.usage(".record start")+".")
		return
	}
	data, err := store.Bytes()
	if err != nil {
		cc.replies.reject(inv, "The recording cannot be read: "+cause(err)+".")
		return
	}
	file := outbox.File{Name: store.Name, Data: data}
	if len(data) > maxFileSize {
		file = outbox.File{Name: store.Name + ".gz", Data: compress(data)}
	}
	to := inv.to
	to.Private = true
	cc.outbox.Extra(to).Show(outbox.Update{
		Render: func(trouble outbox.Fallback) outbox.Body {
			if trouble.NoFiles {
				return outbox.Body{Content: fmt.Sprintf("Discord would not take your recording of %s.", byteSize(int64(len(file.Data))))}
			}
			text := "📼 Your recording from <#" + to.ChannelID + ">. It holds all that your code read, so share it with care."
			return outbox.Body{Content: text, Files: []outbox.File{file}}
		},
		Done: func(delivery outbox.Delivery) {
			if delivery.Err == nil && !delivery.Fallback.NoFiles {
				cc.report(inv, "📼 The recording was sent to you privately.", "")
				return
			}
			cc.replies.reject(inv, "The recording could not be sent to you privately. It is still kept, as "+cc.format.quote(store.Name)+". Are your direct messages open?")
		},
	})
}

// compress gzips data. It ignores errors, since it writes to memory.
func compress(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}
