package loopbridge_test

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// go doc does not follow an alias into an internal package, so the methods must
// be declared here.
func TestGoDocFindsEveryMethod(t *testing.T) {
	listing, err := os.ReadFile("../api.txt")
	require.NoError(t, err)
	methods := regexp.MustCompile(`(?m)^loopbridge\.(\w+)\.(\w+) func`).FindAllStringSubmatch(string(listing), -1)
	require.NotEmpty(t, methods)
	for _, m := range append(methods, []string{"", "Clock", "Now"}, []string{"", "Clock", "AfterFunc"}) {
		out, err := exec.CommandContext(t.Context(), "go", "doc", ".", m[1]+"."+m[2]).CombinedOutput()
		require.NoError(t, err, "%s.%s: %s", m[1], m[2], out)
		assert.Regexp(t, `(?m)^\s+(// )?`+m[2]+` [a-z]`, string(out), "%s.%s has no comment", m[1], m[2])
	}
}
