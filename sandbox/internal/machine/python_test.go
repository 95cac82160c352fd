package machine

import (
	"archive/zip"
	"bytes"
	"os"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func runCheck(t *testing.T, in *Instance, name string) {
	t.Helper()
	assert.Empty(t, output(t, in, "import checks\nchecks.check_"+name+"()"))
}

func TestOrdinaryPython(t *testing.T) {
	source, err := os.ReadFile("testdata/checks.py")
	require.NoError(t, err)
	checks := regexp.MustCompile(`def check_(\w+)`).FindAllStringSubmatch(string(source), -1)
	require.NotEmpty(t, checks)
	for _, check := range checks {
		t.Run(check[1], func(t *testing.T) {
			t.Parallel()
			runCheck(t, testInstance(t), check[1])
		})
	}
}

func TestSmallStacksHoldTheRecursionLimit(t *testing.T) {
	in := testInstance(t)
	for range reservedCount {
		_, err := in.NewFiber()
		require.NoError(t, err)
	}
	runCheck(t, in, "recursion_through_c")
	runCheck(t, in, "deep_nesting")
}

func TestStandardModulesImport(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles the whole standard library once")
	}
	failed := strings.Fields(output(t, testInstance(t), "import checks\nchecks.import_everything()"))
	require.NotEmpty(t, failed)
	for _, name := range failed {
		assert.Regexp(t, `windows|mbcs|oem|^multiprocessing\.|^concurrent\..*interpreter|^asyncio\.tools$`, name)
	}
}

func TestTakeFiles(t *testing.T) {
	in := testInstance(t)
	in.SetWriter(1)
	output(t, in, `import os
os.mkdir("/out/d")
for name in ["/out/z", "/out/d/a", "/out/theirs", "/tmp/other"]:
    with open(name, "w") as f: f.write(name)
unfinished = open("/out/open", "w")`)
	in.SetWriter(2)
	output(t, in, `open("/out/theirs", "a").close(); open("/out/z").close()`)
	assert.Equal(t, []File{{Name: "d/a", Data: []byte("/out/d/a")}, {Name: "z", Data: []byte("/out/z")}}, in.TakeFiles("/out", 1))
	assert.Empty(t, in.TakeFiles("/out", 1))
	assert.Equal(t, "['d', 'open', 'theirs']\n", output(t, in, `print(os.listdir("/out"))`))
}

func wheel(t *testing.T, files map[string]string) *fstest.MapFile {
	t.Helper()
	var data bytes.Buffer
	w := zip.NewWriter(&data)
	require.NoError(t, w.AddFS(mapFS(files)))
	require.NoError(t, w.Close())
	return &fstest.MapFile{Data: data.Bytes()}
}

func TestPackageMount(t *testing.T) {
	im := testImage(t)
	files := mapFS(map[string]string{"plain.py": "x = 1", "broken.py": "def", "__pycache__/broken.cpython-314.pyc": "stale"})
	files["a-1-py3-none-any.whl"] = wheel(t, map[string]string{
		"space/a.py": "x = 2", "space/data.txt": "text", "a-1.data/purelib/extra.py": "x = 4",
		"a-1.dist-info/METADATA": "Name: a\nVersion: 1\n",
	})
	files["b-1-py3-none-any.whl"] = wheel(t, map[string]string{"space/b.py": "x = 3"})
	mount, err := im.NewPackageMount(files)
	require.NoError(t, err)
	in := newInstance(t, im, Files{OpenFiles: 8, Mounts: map[string]*Mount{"/lib/python3.14/site-packages": mount}})
	assert.Equal(t, "1 2 3 4 text 1\n", output(t, in, `
import plain, space.a, space.b, extra, importlib.metadata as metadata, importlib.resources as resources
print(plain.x, space.a.x, space.b.x, extra.x, resources.read_text("space", "data.txt"), metadata.version("a"))`))
	assert.Contains(t, output(t, in, "import broken"), "SyntaxError")

	files["c.whl"] = wheel(t, map[string]string{"fast.so": ""})
	_, err = im.NewPackageMount(files)
	assert.ErrorContains(t, err, `wheel c.whl: "fast.so" is compiled code`)
}
