package terminal

import (
	"bytes"
	"context"
	"io"
	"os"
	"sync"
)

const (
	ctrlC      = 3
	pasteStart = "\x1b[200~"
	pasteEnd   = "\x1b[201~"
)

// keyboard reads a raw terminal all the time, so that Ctrl-C is seen while nobody wants a line.
type keyboard struct {
	arrived chan struct{}

	mu    sync.Mutex
	typed []byte
	ended bool

	// Only the goroutine that calls Read uses these.
	ctx     context.Context
	recent  []byte
	pasting bool
}

func (k *keyboard) listen(from io.Reader, interrupts chan<- os.Signal) {
	for buffer, ended := make([]byte, 4096), false; !ended; {
		n, err := from.Read(buffer)
		k.mu.Lock()
		k.typed, k.ended = append(k.typed, buffer[:n]...), err != nil
		if at := bytes.LastIndexByte(buffer[:n], ctrlC); at >= 0 {
			k.typed = bytes.Clone(buffer[at+1 : n])
			offer[os.Signal](interrupts, os.Interrupt)
		}
		ended = k.ended
		k.mu.Unlock()
		offer(k.arrived, struct{}{})
	}
}

func offer[T any](to chan<- T, v T) {
	select {
	case to <- v:
	default:
	}
}

// Read returns at most one line. That way, when the editor ends a line, k.pasting says whether that
// line was pasted.
func (k *keyboard) Read(p []byte) (int, error) {
	for k.ctx.Err() == nil {
		if n, ended := k.take(p); n > 0 {
			return n, nil
		} else if ended {
			return 0, io.EOF
		}
		select {
		case <-k.arrived:
		case <-k.ctx.Done():
		}
	}
	return 0, context.Cause(k.ctx)
}

func (k *keyboard) take(p []byte) (n int, ended bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for n < len(p) && len(k.typed) > 0 {
		key := k.typed[0]
		afterReturn := bytes.HasSuffix(k.recent, []byte{'\r'})
		k.typed = k.typed[1:]
		k.recent = append(k.recent[max(len(k.recent)+1-len(pasteStart), 0):], key)
		if recent := string(k.recent); recent == pasteStart || recent == pasteEnd {
			k.pasting = recent == pasteStart
		}
		if key == '\n' && afterReturn {
			continue
		}
		p[n] = key
		if n++; key == '\r' || key == '\n' {
			break
		}
	}
	return n, k.ended
}
