package terminal

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
)

func TestLinesTakeAnyLineEnd(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		for _, text := range []string{"a" + end + end + "b", "a" + end + end + "b" + end} {
			for _, from := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
				var got []string
				lines := NewLines(from)
				line, err := lines.Next(t.Context())
				for ; err == nil; line, err = lines.Next(t.Context()) {
					got = append(got, line)
				}
				assert.ErrorIs(t, err, io.EOF)
				assert.Equal(t, []string{"a", "", "b"}, got, "%q", text)
			}
		}
	}
}
