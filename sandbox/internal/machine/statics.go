package machine

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
)

// The statics are the guest's memory before its first boot. They are kept compressed, because a
// program needs them only to make a snapshot or to compile a Python module that the cache lacks.

func packStatics(memory []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(memory) // a write to a buffer cannot fail
	_ = w.Close()
	return bytes.Clone(packed.Bytes())
}

func unpackStatics(packed *keptData) (memory []byte, err error) {
	r, err := gzip.NewReader(io.NewSectionReader(packed, 0, packed.size))
	if err == nil {
		memory, err = io.ReadAll(r)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the interpreter's initial memory: %w", err)
	}
	return memory, nil
}
