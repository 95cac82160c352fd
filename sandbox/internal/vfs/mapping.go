package vfs

import "slices"

// maxMappings bounds the host's memory for mappings, and the work that they add to a read or write.
const maxMappings = 1024

// mapping is a copy of part of a file in the guest's memory. While a shared, writable mapping
// exists, it is the true contents of that part: Read takes the bytes from it, and Unmap copies it
// back. Write and Truncate update every shared mapping.
type mapping struct {
	node     *node // nil for a private mapping, which never follows its file
	offset   int64
	address  uint32
	memory   []byte
	writable bool
	refs     int // calls of Map that use it
}

func (m *mapping) end() int64 { return m.offset + int64(len(m.memory)) }

// MapRequest is the arguments of mmap.
type MapRequest struct {
	FD               int
	Offset, Size     int64
	Writable, Shared bool
}

// Map maps part of a file, and returns its address. allocate returns request.Size bytes of guest
// memory that stay in place until Unmap or CloseAll, or nil if there is no room.
//
// A shared request that lies within an existing mapping gets that mapping's memory, so each sees
// the other's writes. Two copies cannot do that, so any other overlap is refused with EBUSY if
// either side is writable.
func (f *FS) Map(request MapRequest, allocate func() (address uint32, memory []byte)) (uint32, Errno) {
	file, errno := f.file(request.FD)
	switch {
	case errno != 0:
		return 0, errno
	case file.isDir() || file.device != 0:
		return 0, ENODEV
	case request.Size <= 0 || request.Offset < 0 || request.Offset+request.Size < 0:
		return 0, EINVAL
	case file.flags&accessMode == WriteOnly, request.Shared && request.Writable && file.flags&accessMode == ReadOnly:
		return 0, EACCES
	}
	shared := request.Shared && file.writable // a read-only tree's files never change
	if shared {
		m, errno := f.mappingToShare(file.node, request)
		if errno != 0 {
			return 0, errno
		}
		if m != nil {
			m.refs++
			m.writable = m.writable || request.Writable
			return m.address + uint32(request.Offset-m.offset), 0
		}
	}
	if len(f.mappings) == maxMappings {
		return 0, ENOMEM
	}
	m := &mapping{offset: request.Offset, writable: request.Writable, refs: 1}
	if m.address, m.memory = allocate(); m.memory == nil {
		return 0, ENOMEM
	}
	n, _ := f.Read(request.FD, m.memory, m.offset) // what cannot be read is zero, as past the end
	clear(m.memory[n:])
	if shared {
		m.node = file.node
		m.node.opens++
	}
	f.mappings = append(f.mappings, m)
	return m.address, 0
}

// mappingToShare returns the mapping of n that contains the request, or nil if it needs its own.
func (f *FS) mappingToShare(n *node, request MapRequest) (*mapping, Errno) {
	start, end := request.Offset, request.Offset+request.Size
	overlapping := f.overlapping(n, start, end)
	for _, m := range overlapping {
		alone := m.writable || !request.Writable || len(f.overlapping(n, m.offset, m.end())) == 1
		if m.offset <= start && end <= m.end() && alone {
			return m, 0
		}
		if m.writable || request.Writable {
			return nil, EBUSY
		}
	}
	return nil, 0
}

func (f *FS) overlapping(n *node, start, end int64) (found []*mapping) {
	for _, m := range f.mappings {
		if m.node == n && m.offset < end && start < m.end() {
			found = append(found, m)
		}
	}
	return found
}

// Unmap undoes the Map that returned address. If no one else uses that memory, Unmap returns its
// start and size for the caller to free. Otherwise it returns zeros.
func (f *FS) Unmap(address uint32) (start uint32, size int) {
	i := slices.IndexFunc(f.mappings, func(m *mapping) bool { return address-m.address < uint32(len(m.memory)) })
	if i < 0 {
		return 0, 0
	}
	m := f.mappings[i]
	if m.refs--; m.refs > 0 {
		return 0, 0
	}
	f.mappings = slices.Delete(f.mappings, i, i+1)
	if m.node != nil {
		if m.writable {
			copyRange(m.node.data, 0, m.memory, m.offset)
		}
		m.node.opens--
		f.release(m.node)
	}
	return m.address, len(m.memory)
}

// readMappings corrects p, which was read from n at offset, with what the guest wrote to mappings.
func (f *FS) readMappings(n *node, p []byte, offset int64) {
	for _, m := range f.mappings {
		if m.node == n && m.writable {
			copyRange(p, offset, m.memory, m.offset)
		}
	}
}

// writeMappings shows p, which was written to n at offset, in the mappings of n.
func (f *FS) writeMappings(n *node, p []byte, offset int64) {
	for _, m := range f.mappings {
		if m.node == n {
			copyRange(m.memory, m.offset, p, offset)
		}
	}
}

// clearMappings zeroes the bytes from start to end in the mappings of n.
func (f *FS) clearMappings(n *node, start, end int64) {
	for _, m := range f.overlapping(n, start, end) {
		clear(m.memory[max(start, m.offset)-m.offset : min(end, m.end())-m.offset])
	}
}

// copyRange copies the bytes that two parts of a file have in common. Each is given with its offset.
func copyRange(to []byte, toOffset int64, from []byte, fromOffset int64) {
	start := max(toOffset, fromOffset)
	if start-toOffset < int64(len(to)) && start-fromOffset < int64(len(from)) {
		copy(to[start-toOffset:], from[start-fromOffset:])
	}
}
