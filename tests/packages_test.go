package tests

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/ansi"
	"github.com/execbot/execbot/sandbox"
)

// TestPopularPackages checks what a reply shows of tabulate, rich and tqdm.
// .ci/run unpacks them from Debian's packages.
func TestPopularPackages(t *testing.T) {
	folder := os.Getenv("EXECBOT_TEST_PACKAGES")
	if folder == "" {
		t.Skip("EXECBOT_TEST_PACKAGES names no folder with tabulate, rich and tqdm")
	}
	t.Parallel()
	root, err := os.OpenRoot(folder)
	require.NoError(t, err)
	t.Cleanup(func() { root.Close() })
	withPackages := newEngine(t, sandbox.Config{Packages: root.FS()})
	for name, test := range map[string]struct{ code, pattern string }{
		"tabulate": {
			"from tabulate import tabulate\ntabulate([('Ada', 1200), ('Bo', 7)], headers=['name', 'karma'])",
			`^name +karma\n-+  -+\nAda +1200\nBo +7\n$`,
		},
		"tqdm": {
			"from tqdm import tqdm\nfor _ in tqdm(range(400), mininterval=0): pass",
			`^100%\|█+\| 400/400 \[[^\n]*\n\z`,
		},
		"tqdm's nested bars": {
			"from tqdm import trange, tqdm\nfor n in trange(2, mininterval=0):\n" +
				" for _ in trange(3, leave=False, mininterval=0): pass\n tqdm.write(f'did {n}')",
			`^did 0\ndid 1\n100%\|█+\| 2/2 \[[^\n]*\n\z`,
		},
		"rich's display of several lines": {
			"from rich.console import Console\nfrom rich.live import Live\nconsole = Console(force_terminal=True)\n" +
				"with console.status('gone'): print('kept')\n" +
				"with Live(console=console) as live:\n for n in 'xyz': live.update(f'a {n}\\nb {n}', refresh=True)",
			`^kept\na z\nb z\n\z`,
		},
		"rich's progress bar": {
			"from rich.progress import track\nfor _ in track(range(5)): pass",
			`^Working\.\.\. ━+ 100% [^\n]*\n$`,
		},
		"rich's traceback": {
			"from rich.console import Console\ntry: 1 / 0\nexcept Exception: Console().print_exception()",
			`❱ 2 try: 1 / 0`,
		},
		"rich": {
			"from rich.console import Console\nfrom rich.table import Table\nt = Table('state')\n" +
				"t.add_row('[green]ok')\nConsole(force_terminal=True).print(t)",
			`^┏━+┓\n┃.*state.*┃\n┡━+┩\n│ \x1b\[[0-9;]*32mok.* │\n└─+┘\n$`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := withPackages.Run(t.Context(), test.code, sandbox.Options{Display: true, Filename: "script.py"})
			require.NoError(t, err, summary(result))
			assert.Regexp(t, test.pattern, ansi.Render(result.Output))
			assert.Zero(t, result.Tasks)
		})
	}
}
