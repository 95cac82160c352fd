package bridge

import (
	"bytes"
	"io"
	"reflect"
	"slices"

	"github.com/execbot/execbot/internal/wire"
)

// fileClass is the class of the guest's wrapper around a file object.
const fileClass = "execbot.file"

// maxFileChunk bounds the bytes of one read from a Python file, or one write to it.
const maxFileChunk = 1 << 20

// isFileInterface reports whether a Python file can serve as a t: an interface
// with Read or Write, and perhaps Seek and Close.
func isFileInterface(t reflect.Type) bool {
	return t.Kind() == reflect.Interface && reflect.TypeFor[*pythonFile]().Implements(t) &&
		(t.Implements(reflect.TypeFor[io.Reader]()) || t.Implements(reflect.TypeFor[io.Writer]()))
}

// file stores a Python file in dst. For a reader it also takes str and bytes.
func (d *decoder) file(w any, dst reflect.Value) error {
	data, ok := w.([]byte)
	if text, isText := w.(string); isText {
		data, ok = []byte(text), true
	}
	if ok && reflect.TypeFor[bytesFile]().Implements(dst.Type()) {
		dst.Set(reflect.ValueOf(bytesFile{bytes.NewReader(data)}))
		return d.spend(len(data))
	}
	if tagged, _ := w.(wire.Tagged); tagged.Tag != "object" || pythonType(w) != fileClass {
		return d.mismatch(w, dst.Type())
	}
	o, err := d.object(w)
	if err != nil {
		return err
	}
	// Go code tests for further methods, as net/http does for Close. It must not
	// find one that the Python object may lack, so the narrowest wrapper is used.
	f := &pythonFile{object: o, call: d.call}
	for _, wrapper := range []any{
		struct{ io.Reader }{f}, struct{ io.Writer }{f}, struct{ io.ReadCloser }{f}, struct{ io.WriteCloser }{f},
		struct{ io.ReadWriter }{f}, struct{ io.ReadSeeker }{f}, f,
	} {
		if v := reflect.ValueOf(wrapper); v.Type().Implements(dst.Type()) {
			dst.Set(v)
			break
		}
	}
	return nil
}

type bytesFile struct{ *bytes.Reader }

func (bytesFile) Close() error { return nil }

// pythonFile passes Go's file operations to the guest's wrapper, in files.py.
type pythonFile struct {
	object *object
	call   *activeCall
}

func (f *pythonFile) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	var data []byte
	if err := f.object.Call(f.call.context(), &data, "read", min(len(p), maxFileChunk)); err != nil {
		return 0, err
	}
	if len(data) == 0 {
		return 0, io.EOF
	}
	return copy(p, data), nil
}

func (f *pythonFile) Write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, maxFileChunk) {
		if err := f.object.Call(f.call.context(), nil, "write", chunk); err != nil {
			return n, err
		}
		n += len(chunk)
	}
	return n, nil
}

func (f *pythonFile) Seek(offset int64, whence int) (position int64, err error) {
	err = f.object.Call(f.call.context(), &position, "seek", offset, whence)
	return position, err
}

func (f *pythonFile) Close() error { return f.object.Call(f.call.context(), nil, "close") }
