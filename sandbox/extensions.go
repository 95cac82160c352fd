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
	mu     sync.Mutex
	mounts map[weak.Pointer[Extension]]extensionMount // nil once closed
}

// mountedExtension is what an interpreter needs of its extension. The zero value stands for none.
type mountedExtension struct {
	mount *machine.Mount
	// preloaded waits for a Preload that is under way, and gives its result, which is nil after a
	// failure. The function itself is nil if nothing has preloaded the extension.
	preloaded func() *preloaded
}

type extensionMount struct {
	mountedExtension
	cleanup runtime.Cleanup
}

func newExtensionMounts() *extensionMounts {
	return &extensionMounts{mounts: map[weak.Pointer[Extension]]extensionMount{}}
}

// mount returns the zero value if the extension has no files, or the engine is closed.
func (m *extensionMounts) mount(extension *Extension) mountedExtension {
	if extension == nil || extension.Files == nil {
		return mountedExtension{}
	}
	key, fresh := weak.Make(extension), machine.NewMount(extension.Files)
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, known := m.mounts[key]; !known && m.mounts != nil {
		m.mounts[key] = extensionMount{mountedExtension{mount: fresh}, runtime.AddCleanup(extension, m.forget, key)}
	}
	return m.mounts[key].mountedExtension
}

// setPreloaded makes later interpreters of an extension, which has been mounted, start from what get returns.
func (m *extensionMounts) setPreloaded(extension *Extension, get func() *preloaded) {
	key := weak.Make(extension)
	m.mu.Lock()
	defer m.mu.Unlock()
	if entry, known := m.mounts[key]; known {
		entry.preloaded = get
		m.mounts[key] = entry
	}
}

func (m *extensionMounts) forget(key weak.Pointer[Extension]) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.mounts, key)
}

// close keeps an Extension that outlives the engine from keeping its snapshot alive.
func (m *extensionMounts) close() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, entry := range m.mounts {
		entry.cleanup.Stop()
	}
	m.mounts = nil
}
