package sandbox

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"sync"

	"github.com/execbot/execbot/internal/chatfs"
	"github.com/execbot/execbot/sandbox/internal/machine"
)

// preloaded is a snapshot in which an extension has been imported, and the pool of its instances.
type preloaded struct {
	files  map[string]string
	module string
	image  *machine.Extended
	pool   *pool
}

func (p *preloaded) close() {
	p.pool.close()
	p.image.Close()
}

// Preload imports an extension once and keeps a snapshot of the result, so that later sessions
// with that extension start without importing it. The snapshot is cached on disk, and stays in
// memory until the engine closes. A session that starts meanwhile waits for it. execcmd.New calls
// Preload for its own extension.
//
// That import runs outside any session. It cannot call Go or use Config.Packages, and it sees a
// fixed clock and fixed random numbers. If it fails, sessions go on importing the extension.
func (e *Engine) Preload(ctx context.Context, extension *Extension) error {
	if extension == nil || extension.Files == nil {
		return errors.New("sandbox: the extension to preload has no files")
	}
	e.extensions.mount(extension)
	files := readAll(extension.Files)
	result := sync.OnceValues(func() (*preloaded, error) { return e.preload(ctx, extension, files) })
	e.extensions.setPreloaded(extension, func() *preloaded {
		p, _ := result()
		return p
	})
	_, err := result()
	return err
}

// preload returns the snapshot for an extension. Extensions with the same files and module share one.
func (e *Engine) preload(ctx context.Context, extension *Extension, files map[string]string) (*preloaded, error) {
	if err := e.Ready(ctx); err != nil {
		return nil, err
	}
	findLocked := func() *preloaded {
		for _, p := range e.preloaded {
			if p.module == extension.Module && maps.Equal(p.files, files) {
				return p
			}
		}
		return nil
	}
	e.mu.Lock()
	if e.closed {
		e.mu.Unlock()
		return nil, fmt.Errorf("the engine is closed: %w", ErrClosed)
	}
	known := findLocked()
	e.running.Add(1)
	defer e.running.Done()
	e.mu.Unlock()
	if known != nil {
		return known, nil
	}

	image, err := e.image.Extend(ctx, extension.forSnapshot())
	if err != nil {
		return nil, fmt.Errorf("sandbox: %w", err)
	}
	e.freeUnused()
	e.mu.Lock()
	defer e.mu.Unlock()
	if known = findLocked(); known != nil { // another goroutine was quicker
		image.Close()
		return known, nil
	}
	p := &preloaded{files: files, module: extension.Module, image: image, pool: e.newPool(image.New)}
	e.preloaded = append(e.preloaded, p)
	return p, nil
}

// freeUnused gives back the memory that starting has taken. In most programs every session has the
// preloaded extension, so the plain snapshot goes too until a session needs it.
func (e *Engine) freeUnused() {
	if !e.pool.used.Load() && e.image.Cached() {
		e.pool.pause()
		e.image.Unload()
	}
	debug.FreeOSMemory() // an idle program would keep the snapshots' buffers for minutes
}

// preloadedForReplay returns the snapshot that a recorded session with these extension files
// started from, so that the replay's memory is the same. It returns nil for files that this
// program does not preload, such as another release's. The replay then imports them.
func (e *Engine) preloadedForReplay(ctx context.Context, files map[string]string) (*preloaded, error) {
	if chat := chatExtension(); chat != nil && maps.Equal(readAll(chat.Files), files) {
		return e.preload(ctx, chat, files)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, p := range e.preloaded {
		if maps.Equal(p.files, files) {
			return p, nil
		}
	}
	return nil, nil
}

// chatExtension returns the extension of chat sessions, or nil if the program has no chat.
func chatExtension() *Extension {
	if chatfs.Files == nil {
		return nil
	}
	return &Extension{Files: chatfs.Files, Module: chatfs.Module}
}

func (e *Extension) forSnapshot() machine.Extension {
	return machine.Extension{Mount: machine.NewMount(e.Files), Dir: extensionDir, Module: e.Module}
}
