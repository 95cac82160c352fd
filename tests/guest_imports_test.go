package tests

import (
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// findCircle prints one circle of imports among sources, which maps paths to
// text. Imports inside functions and under TYPE_CHECKING count too.
const findCircle = `
import ast, graphlib, importlib.util
def name(path): return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
graph = {name(path): set() for path in sources}
for path, source in sources.items():
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            graph[name(path)].update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.rpartition("/")[0].replace("/", ".")
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{base}.{alias.name}"
                graph[name(path)].add(submodule if submodule in graph else base)
try:
    graphlib.TopologicalSorter(graph).prepare()
except graphlib.CycleError as error:
    print(*reversed(error.args[1]), sep=" imports ")
`

func TestGuestImportsHaveNoCircles(t *testing.T) {
	t.Parallel()
	circleIn := func(sources map[string]string) string {
		result, err := engine.Run(t.Context(), findCircle, sandbox.Options{Plain: true, Vars: map[string]any{"sources": loopbridge.Copy(sources)}})
		require.NoError(t, err)
		return result.Output
	}
	assert.Equal(t, "p.a imports p.b imports p.a\n", circleIn(map[string]string{"p/a.py": "from . import b", "p/b.py": "if False:\n from .a import T"}))

	for _, guest := range []string{"internal/display/guest", "internal/loop/guest", "transform/guest"} {
		files, sources := os.DirFS("../"+guest), map[string]string{}
		require.NoError(t, fs.WalkDir(files, ".", func(path string, _ fs.DirEntry, err error) error {
			if err == nil && strings.HasSuffix(path, ".py") {
				var text []byte
				text, err = fs.ReadFile(files, path)
				sources[path] = string(text)
			}
			return err
		}))
		require.NotEmpty(t, sources, guest)
		assert.Empty(t, circleIn(sources), guest)
	}
}
