package spell

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNearest(t *testing.T) {
	names := []string{"run", "repl", "replay", "serve"}
	for word, want := range map[string]struct {
		name  string
		typos int
	}{
		"RUN": {"run", 0}, "rnu": {"run", 1}, "server": {"serve", 1}, "reply": {"repl", 1}, "": {"run", 3},
		strings.Repeat("x", 65): {"", 65},
	} {
		name, typos := Nearest(word, names)
		assert.Equal(t, want.name, name, word)
		assert.Equal(t, want.typos, typos, word)
	}
	assert.Equal(t, "; did you mean serve?", Hint("sevre", names))
	assert.Empty(t, Hint("banana", names))
}
