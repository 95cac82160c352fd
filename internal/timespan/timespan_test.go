package timespan

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0s": 0, ".5 S": 500 * time.Millisecond, " 1 hour 30 min ": 90 * time.Minute, "1h30m": 90 * time.Minute, "2d": 48 * time.Hour,
	} {
		got, err := Parse(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", " ", "5", "1h30", "-1s", "soon", "1 fortnight", "1,5s", "3651d"} {
		_, err := Parse(text)
		assert.Error(t, err, text)
	}
}
