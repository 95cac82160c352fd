package machine

import (
	"context"
	"crypto/sha256"
	"fmt"
	"sync"

	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

const (
	keptBytecode      = 10_000   // files on disk
	maxBytecodeMemory = 64 << 20 // bytes in memory
)

// bytecodeCache holds the .pyc files of read-only sources. Each is compiled in a fresh instance
// that has run no other code, so no guest can influence what another one imports.
type bytecodeCache struct {
	mu      sync.Mutex
	entries map[string]*bytecodeEntry
	size    int
}

type bytecodeEntry struct {
	mu     sync.Mutex
	loaded bool
	data   []byte // empty if the source does not compile
}

func (c *bytecodeCache) entry(name string) *bytecodeEntry {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.entries == nil || c.size > maxBytecodeMemory {
		c.entries, c.size = map[string]*bytecodeEntry{}, 0
	}
	if c.entries[name] == nil {
		c.entries[name] = &bytecodeEntry{}
	}
	return c.entries[name]
}

func (c *bytecodeCache) grew(size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.size += size
}

// bytecodeFor returns the .pyc file for a source file. If the source does not compile it returns nil;
// the guest then compiles the source itself, and raises the proper error.
func (im *Image) bytecodeFor(path string, source []byte) ([]byte, error) {
	request := append([]byte(path+"\x00"), source...)
	key := sha256.New()
	bootSource, _ := embedded.ReadFile("guest/" + bootModule + ".py")
	fmt.Fprintln(key, wasmpatch.Digest, bootRevision, len(bootSource))
	key.Write(bootSource)
	key.Write(request)
	name := fmt.Sprintf("bytecode/%.16x", key.Sum(nil))

	entry := im.bytecode.entry(name)
	entry.mu.Lock()
	defer entry.mu.Unlock()
	if !entry.loaded {
		data, ok := im.cache.Get(name)
		if !ok {
			var err error
			if data, err = im.compileModule(request); err != nil {
				return nil, fmt.Errorf("compiling %s: %w", path, err)
			}
			if len(data) > 0 {
				im.cache.Quiet().Put(name, data)
			}
		}
		entry.data, entry.loaded = data, true
		im.bytecode.grew(len(name) + len(data))
	}
	if len(entry.data) == 0 {
		return nil, nil
	}
	return entry.data, nil
}

// compileModule compiles a source file in a temporary instance. It returns an error only if the host
// cannot make that instance. A source that exhausts the instance's limits does so on every machine,
// so it is treated as one that does not compile.
func (im *Image) compileModule(request []byte) (data []byte, err error) {
	ctx := context.Background()
	base, err := im.baseSnapshot(ctx)
	if err != nil {
		return nil, err
	}
	started := false
	err = im.runTemporary(ctx, base, vfs.NewTree(bootFiles()), func(f *Fiber) {
		started = true
		data = f.callBoot("compile_module", request)
	})
	if started {
		return data, nil
	}
	return nil, err
}
