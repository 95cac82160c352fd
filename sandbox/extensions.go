package sandbox

import (
	"runtime"
	"sync"
	"weak"

	"github.com/execbot/execbot/sandbox/internal/machine"
)

// extensionMounts keeps one mount for each Extension, so that sessions share
// its files and bytecode. A mount is forgotten when its Extension is collected.
type extensionMounts struct {
	image *machine.Image

	mu     sync.Mutex
	mounts map[weak.Pointer[Extension]]extensionMount // nil once closed
}

type extensionMount struct {
	mount   *machine.Mount
	cleanup runtime.Cleanup
}

func newExtensionMounts(image *machine.Image) *extensionMounts {
	return &extensionMounts{image: image, mounts: map[weak.Pointer[Extension]]extensionMount{}}
}

// mount returns nil if the extension has no files, or the engine is closed.
func (m *extensionMounts) mount(extension *Extension) *machine.Mount {
	if extension == nil || extension.Files == nil {
		return nil
	}
	key, fresh := weak.Make(extension), m.image.NewMount(extension.Files)
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, known := m.mounts[key]; !known && m.mounts != nil {
		m.mounts[key] = extensionMount{fresh, runtime.AddCleanup(extension, m.forget, key)}
	}
	return m.mounts[key].mount
}

func (m *extensionMounts) forget(key weak.Pointer[Extension]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.mounts, key)
}

// close keeps an Extension that outlives the engine from keeping its image alive.
func (m *extensionMounts) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, entry := range m.mounts {
		entry.cleanup.Stop()
	}
	m.mounts = nil
}
