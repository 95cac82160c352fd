package tests

import (
	"go/build"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// architectureSection returns the text under one heading of the architecture page.
func architectureSection(t *testing.T, heading string) string {
	_, rest, found := strings.Cut(readPage(t, "../docs/architecture.md"), "\n## "+heading+"\n")
	require.True(t, found, heading)
	section, _, _ := strings.Cut(rest, "\n## ")
	return section
}

// packageOrder reads the table of packages. Each may import only those after it.
func packageOrder(t *testing.T) (order []string) {
	quoted := regexp.MustCompile("`([^`]+)`")
	for line := range strings.Lines(architectureSection(t, "Packages")) {
		cells := strings.Split(line, "|")
		if len(cells) != 5 {
			continue
		}
		for _, name := range quoted.FindAllStringSubmatch(cells[1], -1) {
			order = append(order, name[1])
		}
		for _, name := range quoted.FindAllStringSubmatch(cells[3], -1) {
			order = append(order, strings.Trim(cells[1], " `")+"/internal/"+name[1])
		}
	}
	return order
}

// importsOf lists the imports of a package's files, those for other systems included.
func importsOf(t *testing.T, dir string) []string {
	everySystem := build.Default
	everySystem.UseAllFiles = true
	pkg, err := everySystem.ImportDir(dir, 0)
	require.NoError(t, err)
	return pkg.Imports
}

func TestImportsFollowTheTableOfPackages(t *testing.T) {
	t.Parallel()
	order := packageOrder(t)
	var existing []string
	for _, line := range goList(t, "../...") {
		name := strings.TrimPrefix(line, modulePath+"/")
		if top, _, _ := strings.Cut(name, "/"); top == "examples" || top == "tests" {
			continue
		}
		existing = append(existing, name)
		for _, path := range importsOf(t, filepath.Join("..", name)) {
			if imported, ours := strings.CutPrefix(path, modulePath+"/"); ours {
				assert.Less(t, slices.Index(order, name), slices.Index(order, imported),
					"%s imports %s, which must come after it in the table in docs/architecture.md", name, imported)
			}
		}
	}
	assert.ElementsMatch(t, order, existing, "the table in docs/architecture.md (list A) must list each package (list B) once")
}

// TestImportablePackagesStayLight keeps what only tests, the command line or an
// opt-in package need out of the programs that import us.
func TestImportablePackagesStayLight(t *testing.T) {
	t.Parallel()
	tooling := []string{"testify", "goleak", "spf13/pflag", "execbot/cmd", "execbot/chart", "go-analyze", "freetype", "x/image"}
	for name, forbidden := range map[string][]string{
		"transform":           {"discordgo", "wazero", "execbot/sandbox", "execbot/loopbridge"},
		"loopbridge":          {"discordgo", "wazero", "execbot/sandbox"},
		"sandbox":             {"discordgo", "execbot/execcmd", "go-toml"},
		"execcmd":             {"execbot/replay", "execbot/config", "discordtest", "go-toml"},
		"execcmd/discordtest": {"wazero", "execbot/sandbox"},
		"replay":              {"execbot/cmd"},
		"config":              {"execbot/replay", "discordtest"},
	} {
		dependencies := goList(t, "-deps", modulePath+"/"+name)
		assert.NotContains(t, dependencies, "testing", name)
		for _, dependency := range dependencies {
			for _, part := range append(forbidden, tooling...) {
				assert.NotContains(t, dependency, part, "%s must not import it", name)
			}
		}
	}
}

func TestTheLifeOfACommandNamesRealFunctions(t *testing.T) {
	t.Parallel()
	links := regexp.MustCompile("\\[`(\\w+)`\\]\\(([^)]+)\\)").FindAllStringSubmatch(architectureSection(t, "The life of one command"), -1)
	require.Greater(t, len(links), 20)
	for _, link := range links {
		declaration := regexp.MustCompile(`(?m)^(func (\(.*?\) )?|type |(async )?def )` + link[1] + `\b`)
		assert.True(t, declaration.MatchString(readPage(t, filepath.Join("../docs", link[2]))), "%s does not declare %s", link[2], link[1])
	}
}
