package page_test

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/page"
)

func numberedTable(name string, rows int) (header, text string) {
	header = name + "\n---\n"
	text = header
	for n := range rows {
		text += fmt.Sprintf("%s row %d\n", name, n)
	}
	return header, text
}

func TestEachPageOfATableHasItsHeader(t *testing.T) {
	firstHeader, first := numberedTable("one", 30)
	secondHeader, second := numberedTable("t```o", 30)
	text := "before\n" + first + strings.Repeat("between\n", 20) + second + "after\n"
	for size := 80; size < 200; size++ {
		var rows strings.Builder
		withoutHeaders := strings.NewReplacer(firstHeader, "", secondHeader, "")
		for _, p := range page.Rich.Split(text, size, first, second) {
			require.LessOrEqual(t, utf8.RuneCountInString(page.Rich.Block(p)), size)
			require.Equal(t, strings.Contains(p, "one row"), strings.Count(p, firstHeader) == 1, p)
			require.Equal(t, strings.Contains(p, "t```o row"), strings.Count(p, secondHeader) == 1, p)
			rows.WriteString(withoutHeaders.Replace(p))
		}
		require.Equal(t, withoutHeaders.Replace(text), rows.String())
	}
}

func TestAHeaderThatWouldFillThePageIsNotRepeated(t *testing.T) {
	_, text := numberedTable(strings.Repeat("wide", 10), 10)
	assert.Equal(t, text, strings.Join(page.Rich.Split(text, 100, text), ""))
}
