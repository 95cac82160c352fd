package machine

import (
	"bytes"
	"compress/flate"
	"io"

	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// statics is the guest's memory before its first boot. It is kept compressed, because a program
// needs it only to make a snapshot or to compile a Python module that the cache lacks.
type statics []byte

func packStatics(memory []byte) statics {
	var packed bytes.Buffer
	// Neither the level nor a write to a buffer can fail.
	w, _ := flate.NewWriter(&packed, flate.DefaultCompression)
	_, _ = w.Write(memory)
	_ = w.Close()
	return bytes.Clone(packed.Bytes())
}

func (s statics) unpack() ([]byte, error) {
	memory := make([]byte, wasmpatch.StacksStart)
	_, err := io.ReadFull(flate.NewReader(bytes.NewReader(s)), memory)
	return memory, err
}
