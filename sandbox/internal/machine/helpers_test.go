package machine

import (
	"context"
	"crypto/rand"
	"io/fs"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"
)

func testConfig() Config {
	return Config{Guest: []fs.FS{os.DirFS("testdata")}, Entry: "entry"}
}

var sharedImage = sync.OnceValues(func() (*Image, error) { return Open(context.Background(), testConfig()) })

func testImage(t testing.TB) *Image {
	t.Helper()
	im, err := sharedImage()
	require.NoError(t, err)
	return im
}

func newInstance(t testing.TB, im *Image, files Files) *Instance {
	t.Helper()
	in, err := im.New(256 << 20)
	require.NoError(t, err)
	t.Cleanup(in.Close)
	in.Setup(files)
	return in
}

func testInstance(t testing.TB) *Instance {
	t.Helper()
	return newInstance(t, testImage(t), Files{Scratch: 1 << 20, OpenFiles: 32})
}

// testHost runs one piece of source and collects its output.
type testHost struct {
	source  string
	message func([]byte) ([]byte, error)
	tick    func() (bool, error)
	ticks   int
	output  strings.Builder
}

func (h *testHost) Message(request []byte) ([]byte, error) {
	if string(request) == "source" {
		return []byte(h.source), nil
	}
	return h.message(request)
}

func (h *testHost) Tick() (bool, error) {
	if h.ticks++; h.tick != nil {
		return h.tick()
	}
	return false, nil
}

func (h *testHost) Now(int) (int64, error) { return time.Now().UnixNano(), nil }

func (h *testHost) Random(p []byte) error {
	_, err := rand.Read(p)
	return err
}

func (h *testHost) Write(_ int, p []byte) error {
	_, err := h.output.Write(p)
	return err
}

func (h *testHost) run(in *Instance) error {
	f, err := in.NewFiber()
	if err != nil {
		return err
	}
	return f.Run(h)
}

// output runs source on a new fiber.
func output(t testing.TB, in *Instance, source string) string {
	t.Helper()
	h := &testHost{source: source}
	require.NoError(t, h.run(in), h.output.String())
	return h.output.String()
}

func mapFS(files map[string]string) fstest.MapFS {
	fsys := fstest.MapFS{}
	for name, text := range files {
		fsys[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return fsys
}
