package machine

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/binary"
	"hash"

	//lint:ignore SA1019 scrypt is defined in terms of this core, and no other package exports it.
	"golang.org/x/crypto/salsa20/salsa"

	"github.com/execbot/execbot/sandbox/internal/vfs"
)

// The inner loops of PBKDF2 and scrypt would take minutes in Python, so the guest has the host run
// them, with an ioctl on the channel. The caller is stdlib/guest/_execbot_stdlib/kdf.py. Each call
// does a bounded piece of work, burns fuel for it, and keeps all its state in the guest's memory.
// Its result depends on nothing else, so it is not recorded.
const (
	ioctlPBKDF2Rounds = 0x4B01
	ioctlScryptSteps  = 0x4B02

	maxPBKDF2Rounds = 1024
	maxScryptBytes  = 256 << 10 // in one call, unless a single step is larger

	pbkdf2RoundCost    = 50
	scryptBytesPerFuel = 3
)

func (f *Fiber) ioctl(a args) vfs.Errno {
	if a.int(0) == vfs.Channel {
		switch buffer := f.u32(a.ptr(2)); a.int(1) {
		case ioctlPBKDF2Rounds:
			return f.pbkdf2Rounds(buffer)
		case ioctlScryptSteps:
			return f.scryptSteps(buffer)
		}
	}
	return vfs.ENOTTY
}

// pbkdf2Hashes is in the order of _HOST_HASHES in kdf.py.
func pbkdf2Hashes() []func() hash.Hash {
	return []func() hash.Hash{
		md5.New, sha1.New, sha256.New224, sha256.New, sha512.New384, sha512.New,
		func() hash.Hash { return sha3.New224() }, func() hash.Hash { return sha3.New256() },
		func() hash.Hash { return sha3.New384() }, func() hash.Hash { return sha3.New512() },
	}
}

// pbkdf2Rounds continues one block of PBKDF2. The buffer holds the header, the XOR of all MACs so
// far, the last MAC, and the key padded to the hash's block size.
func (f *Fiber) pbkdf2Rounds(buffer uint32) vfs.Errno {
	var header struct{ Hash, Rounds uint32 }
	hashes := pbkdf2Hashes()
	if f.getStruct(buffer, &header) != 0 || header.Hash >= uint32(len(hashes)) || header.Rounds > maxPBKDF2Rounds {
		return vfs.EINVAL
	}
	sample := hashes[header.Hash]()
	size := sample.Size()
	data, errno := f.view(buffer+uint32(binary.Size(header)), uint32(2*size+sample.BlockSize()))
	if errno != 0 {
		return errno
	}
	total, last, mac := data[:size], data[size:2*size], hmac.New(hashes[header.Hash], data[2*size:])
	for range header.Rounds {
		mac.Reset()
		mac.Write(last)
		mac.Sum(last[:0])
		subtle.XORBytes(total, total, last)
	}
	f.in.charge(int(header.Rounds+2) * pbkdf2RoundCost)
	return 0
}

// scryptSteps does some of the 2N steps of scrypt's ROMix (RFC 7914, section 5). The buffer holds
// the header and N+2 blocks of 128*R bytes: the state, a temporary, and the table.
func (f *Fiber) scryptSteps(buffer uint32) vfs.Errno {
	var header struct{ N, R, First, Steps uint32 }
	if f.getStruct(buffer, &header) != 0 {
		return vfs.EINVAL
	}
	n, size, steps := uint64(header.N), 128*uint64(header.R), uint64(header.Steps)
	if n == 0 || size == 0 || n+2 > maxMemory/size || steps > max(maxScryptBytes/size, 1) {
		return vfs.EINVAL
	}
	data, errno := f.view(buffer+uint32(binary.Size(header)), uint32((n+2)*size))
	if errno != 0 {
		return errno
	}
	state, input, table := data[:size], data[size:2*size], data[2*size:]
	for i := range steps {
		if step := uint64(header.First) + i; step < n {
			copy(table[step*size:], state)
			copy(input, state)
		} else {
			row := binary.LittleEndian.Uint64(state[size-64:]) % n
			subtle.XORBytes(input, state, table[row*size:][:size])
		}
		blockMix(state, input)
	}
	f.in.charge(int(steps * size / scryptBytesPerFuel))
	return 0
}

// blockMix is scryptBlockMix (RFC 7914, section 4). out and in must not overlap.
func blockMix(out, in []byte) {
	x := [64]byte(in[len(in)-64:])
	for i := range len(in) / 64 {
		subtle.XORBytes(x[:], x[:], in[64*i:][:64])
		salsa.Core208(&x, &x)
		copy(out[i/2*64+i%2*len(in)/2:], x[:])
	}
}
