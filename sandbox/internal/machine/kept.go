package machine

import (
	"bytes"
	"hash/crc32"
	"io"
	"os"
	"runtime"
)

// keptData is data that is seldom read. If a file in the cache has it, the file is kept open and the
// data leaves memory. Deleting or replacing that file does no harm. Writing into it does, so the
// data must have checksums of its own.
type keptData struct {
	io.ReaderAt
	size int64
}

// keep uses the file at path if it starts with data. On Windows it never does, since an open file
// could not be deleted.
func keep(data []byte, path string) *keptData {
	size := int64(len(data))
	if file, err := os.Open(path); err == nil {
		sum := crc32.NewIEEE()
		_, err := io.CopyN(sum, file, size)
		if err == nil && sum.Sum32() == crc32.ChecksumIEEE(data) && runtime.GOOS != "windows" {
			return &keptData{file, size}
		}
		file.Close()
	}
	return &keptData{bytes.NewReader(data), size}
}

// close may be called on nil.
func (k *keptData) close() {
	if k != nil {
		if file, ok := k.ReaderAt.(*os.File); ok {
			file.Close()
		}
	}
}
