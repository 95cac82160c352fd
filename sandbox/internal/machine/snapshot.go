package machine

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"fmt"

	"github.com/execbot/execbot/sandbox/internal/linmem"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

const (
	// bootRevision stands in cache keys for the Go code that shapes a snapshot or bytecode. It is
	// the digest of a sample boot's memory, so a test fails and gives the new value when it must change.
	bootRevision = "cd8fbe1332a59419"
	// snapshotFormat must change with snapshotInfo and encodeSnapshot.
	snapshotFormat = 1

	keptSnapshots = 24
)

// snapshot is the state that instances start in. Linear memory holds all of it.
type snapshot struct {
	snapshotInfo
	template *linmem.Template
}

type snapshotInfo struct {
	Size        int
	Interpreter uint32           // the PyInterpreterState
	MainThread  uint32           // the PyThreadState that booted
	Main        uint32           // the entry module's main function
	Footprint   linmem.Footprint // of a first command
	Extents     []linmem.Span
}

// snapshotName covers all that a boot depends on.
func (im *Image) snapshotName(extension *Extension) string {
	key := sha256.New()
	fmt.Fprintln(key, wasmpatch.Digest, bootRevision, snapshotFormat, RuntimeVersion, environment, im.entry)
	add := func(name string, data []byte) {
		fmt.Fprintf(key, "%q %d\n", name, len(data))
		key.Write(data)
	}
	im.guest.Walk(".", add)
	if extension != nil {
		fmt.Fprintf(key, "extension %q %q\n", extension.Dir, extension.Module)
		extension.Mount.tree.Walk(".", add)
	}
	return fmt.Sprintf("snapshots/%.16x", key.Sum(nil))
}

// loadSnapshot reads a snapshot from the cache, or else makes it.
func (im *Image) loadSnapshot(ctx context.Context, extension *Extension) (*snapshot, error) {
	name := im.snapshotName(extension)
	if s := im.cachedSnapshot(name); s != nil {
		return s, nil
	}
	return im.makeSnapshot(ctx, name, extension)
}

// makeSnapshot boots, unless another process has just done so.
func (im *Image) makeSnapshot(ctx context.Context, name string, extension *Extension) (*snapshot, error) {
	unlock, err := im.cache.Lock(ctx, "boot")
	if err != nil {
		return nil, err
	}
	defer unlock()
	if s := im.cachedSnapshot(name); s != nil {
		return s, nil
	}
	if extension == nil {
		im.cache.Logf("starting Python and saving a snapshot of it")
	} else {
		im.cache.Logf("importing %s and saving a snapshot of it", extension.Module)
	}
	defer collectOften()()
	info, extents, err := im.boot(ctx, extension)
	if err != nil {
		return nil, err
	}
	im.cache.Put(name, encodeSnapshot(info, extents)...)
	im.cache.Prune("snapshots", keptSnapshots)
	im.cache.Prune("bytecode", keptBytecode)
	return &snapshot{info, linmem.NewTemplate(extents)}, nil
}

// encodeSnapshot gives the parts of a file: the length of the info, the info, and the extents.
func encodeSnapshot(info snapshotInfo, extents []linmem.Extent) [][]byte {
	parts := make([][]byte, 2)
	for _, e := range extents {
		info.Extents = append(info.Extents, linmem.Span{Start: uint32(e.Offset), End: uint32(e.Offset + len(e.Data))})
		parts = append(parts, e.Data)
	}
	var encoded bytes.Buffer
	_ = gob.NewEncoder(&encoded).Encode(info) // plain numbers always encode
	parts[0], parts[1] = binary.LittleEndian.AppendUint32(nil, uint32(encoded.Len())), encoded.Bytes()
	return parts
}

func (im *Image) cachedSnapshot(name string) *snapshot {
	data, ok := im.cache.Get(name)
	if !ok {
		return nil
	}
	file := bytes.NewBuffer(data)
	var info snapshotInfo
	if gob.NewDecoder(bytes.NewReader(file.Next(int(binary.LittleEndian.Uint32(file.Next(4)))))).Decode(&info) != nil {
		return nil
	}
	var extents []linmem.Extent
	for _, span := range info.Extents {
		extents = append(extents, linmem.Extent{Offset: int(span.Start), Data: file.Next(int(span.End - span.Start))})
	}
	return &snapshot{info, linmem.NewTemplate(extents)}
}
