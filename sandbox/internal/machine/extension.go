package machine

import (
	"context"
	"fmt"
)

// Extension is a Python package to import before a snapshot is taken.
type Extension struct {
	Mount  *Mount
	Dir    string // where the guest sees Mount
	Module string
}

func (e *Extension) mountIn(in *Instance) { in.files.Mount(e.Dir, e.Mount.tree) }

// Extended makes instances in which an extension has been imported. Their Files must have the
// extension's mount. It is safe for concurrent use.
type Extended struct {
	image    *Image
	snapshot *snapshot
}

// Extend loads the snapshot for an extension from the cache, or else boots it. That boot ends by
// calling the entry module's preload() with bytes: Dir, a zero byte and Module.
func (im *Image) Extend(ctx context.Context, extension Extension) (*Extended, error) {
	s, err := im.loadSnapshot(ctx, &extension)
	if err != nil {
		return nil, fmt.Errorf("preloading %s: %w", extension.Module, err)
	}
	return &Extended{im, s}, nil
}

func (im *Image) prepareExtensions(ctx context.Context, extensions []Extension) error {
	for _, extension := range extensions {
		extended, err := im.Extend(ctx, extension)
		if err != nil {
			return err
		}
		extended.Close()
	}
	return nil
}

// MinMemory returns the smallest cap that New accepts.
func (e *Extended) MinMemory() int64 { return int64(e.snapshot.Size) }

// New is like [Image.New].
func (e *Extended) New(memory int64) (*Instance, error) { return e.image.newFrom(e.snapshot, memory) }

// Close frees the snapshot. Its instances stay usable.
func (e *Extended) Close() { e.snapshot.template.Close() }
