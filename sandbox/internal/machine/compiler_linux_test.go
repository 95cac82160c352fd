package machine

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// The test runs itself again, because a process cannot undo what MemoryDenyWriteExecute sets.
func TestWhyNoCompiler(t *testing.T) {
	if os.Getenv("DENY_WRITE_EXECUTE") != "" {
		if err := unix.Prctl(unix.PR_SET_MDWE, unix.PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0); err != nil {
			t.Skip(err)
		}
		fmt.Println(WhyNoCompiler())
		return
	}
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		assert.Contains(t, WhyNoCompiler(), "no compiler for linux/"+runtime.GOARCH)
		return
	}
	assert.Empty(t, WhyNoCompiler())
	child := exec.Command(os.Args[0], "-test.v", "-test.run=^TestWhyNoCompiler$")
	child.Env = append(os.Environ(), "DENY_WRITE_EXECUTE=1")
	out, err := child.CombinedOutput()
	require.NoError(t, err, "%s", out)
	if strings.Contains(string(out), "--- SKIP") {
		t.Skip("the kernel is older than 6.3")
	}
	assert.Contains(t, string(out), "MemoryDenyWriteExecute")
}
