package loop

import (
	"context"
	"fmt"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// maxAsyncCalls bounds the goroutines that one interpreter can start.
const maxAsyncCalls = 20_000

// startCall begins an asynchronous call to Go. Its result arrives as a reply event.
func (in *Interpreter) startCall(id int64, request wire.Tagged) (admitted bool, err error) {
	in.mu.Lock()
	if in.asyncCalls[id] != nil {
		in.mu.Unlock()
		return false, wire.ErrMalformed
	}
	j := in.current
	admitted = in.admitCallLocked(request.Tag)
	if admitted && len(in.asyncCalls) >= maxAsyncCalls {
		admitted = false
		text := fmt.Sprintf("reached the limit of %d host calls in progress", maxAsyncCalls)
		j.stopLocked(&Reason{Status: StatusLimit, Limit: LimitHostCalls, Text: text})
	}
	in.recorder.Call(recording.Entry{Kind: recording.Start, ID: id, Refused: !admitted}, request)
	if !admitted {
		in.mu.Unlock()
		return false, nil
	}
	ctx, cancel := context.WithCancel(j.values)
	if j.asyncCalls == nil {
		j.asyncCalls = map[int64]context.CancelFunc{}
	}
	in.asyncCalls[id], j.asyncCalls[id] = cancel, cancel
	root := j.rootLocked().id
	in.mu.Unlock()

	return true, in.cfg.Services.Begin(ctx, root, request.Tag, request.Items, func(reply any) {
		in.mu.Lock()
		defer in.mu.Unlock()
		delete(in.asyncCalls, id)
		delete(j.asyncCalls, id)
		in.postLocked(event{message: wire.Tag("reply", id, reply)})
		cancel()
	})
}

// abandonCallLocked cancels an asynchronous call. Its reply still arrives.
func (in *Interpreter) abandonCallLocked(id int64) {
	if cancel := in.asyncCalls[id]; cancel != nil {
		cancel()
	}
}

// cancelCallsLocked cancels the job's asynchronous calls.
func (j *job) cancelCallsLocked() {
	for _, cancel := range j.asyncCalls {
		cancel()
	}
}
