package machine

import (
	"bytes"
	"encoding/binary"

	"github.com/execbot/execbot/sandbox/internal/vfs"
)

// Every address and length from the guest goes through view.

// view returns a range of guest memory, or EFAULT.
func (f *Fiber) view(address, length uint32) ([]byte, vfs.Errno) {
	memory := f.in.memory.Bytes()
	end := uint64(address) + uint64(length)
	if end > uint64(len(memory)) {
		return nil, vfs.EFAULT
	}
	return memory[address:end:end], 0
}

// u32 reads a word, and gives zero for a bad address.
func (f *Fiber) u32(address uint32) uint32 {
	b, errno := f.view(address, 4)
	if errno != 0 {
		return 0
	}
	return binary.LittleEndian.Uint32(b)
}

func (f *Fiber) put(address uint32, data []byte) vfs.Errno {
	b, errno := f.view(address, uint32(len(data)))
	copy(b, data)
	return errno
}

func (f *Fiber) putU32(address, v uint32) vfs.Errno {
	return f.put(address, binary.LittleEndian.AppendUint32(make([]byte, 0, 4), v))
}

func (f *Fiber) putI64(address uint32, v int64) vfs.Errno {
	return f.put(address, binary.LittleEndian.AppendUint64(make([]byte, 0, 8), uint64(v)))
}

// putStruct writes a C structure, given as a Go one with the same layout.
func (f *Fiber) putStruct(address uint32, v any) vfs.Errno {
	data, _ := binary.Append(nil, binary.LittleEndian, v)
	return f.put(address, data)
}

// getStruct reads a C structure.
func (f *Fiber) getStruct(address uint32, into any) vfs.Errno {
	b, errno := f.view(address, uint32(binary.Size(into)))
	if errno == 0 {
		_, _ = binary.Decode(b, binary.LittleEndian, into)
	}
	return errno
}

// cString reads a string no longer than a path.
func (f *Fiber) cString(address uint32) (string, vfs.Errno) {
	memory := f.in.memory.Bytes()
	if address == 0 || uint64(address) >= uint64(len(memory)) {
		return "", vfs.EFAULT
	}
	rest := memory[address:]
	text, _, found := bytes.Cut(rest[:min(len(rest), vfs.MaxPath)], []byte{0})
	if !found {
		return "", vfs.ENAMETOOLONG
	}
	return string(text), 0
}
