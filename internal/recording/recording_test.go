package recording

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/wire"
)

const sample = `{"format":"execbot-recording","version":1,"python":"3","created":""}
{"kind":"turn","while":"between","passes":1,"events":[{"time":[1.0]}]}
{"kind":"clock","name":"wall","values":[1,2]}
{"kind":"output","command":1,"stream":"stdout","text":"X!"}
{"kind":"call","request":{"get":[{"bytes":"WA=="}]}}
{"kind":"note","name":"said","data":{"X":["X",1]}}
{"kind":"stop"}
`

func TestWriterJoinsAndMasks(t *testing.T) {
	var file bytes.Buffer
	w, err := NewWriter(&file, Header{Python: "3"}, MaxSize, strings.NewReplacer("<key>", "X").Replace, nil)
	require.NoError(t, err)
	w.Poll(Between, nil)
	w.Poll(Between, []any{wire.Tag("time", 1.0)})
	w.Clock("wall", 1)
	w.Output(1, "stdout", "<k", false)
	w.Clock("wall", 2)
	w.Output(1, "stdout", "ey>!", false)
	w.Call(Entry{Kind: Call}, wire.Tag("get", []byte("<key>")))
	w.Annotate("said", map[string]any{"<key>": []any{"<key>", 1}})
	w.Close()
	w.Write(Entry{Kind: End})
	assert.Equal(t, sample, file.String())
}

func TestReadAsEditorsSaveIt(t *testing.T) {
	want, err := Read(strings.NewReader(sample))
	require.NoError(t, err)
	assert.Len(t, want.Entries, 5)
	assert.False(t, want.Truncated)

	wide := []byte{0xFF, 0xFE}
	for _, b := range []byte(sample) {
		wide = append(wide, b, 0)
	}
	for _, text := range []string{"\uFEFF" + sample, strings.ReplaceAll(sample, "\n", "\r\n"), string(wide), strings.TrimSpace(sample)} {
		got, err := Read(strings.NewReader(text))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		recording, err := Read(strings.NewReader(text))
		if err != nil {
			require.ErrorIs(t, err, ErrFormat)
			return
		}
		for _, e := range recording.Entries {
			for _, value := range []*wire.JSON{e.Events, e.Request, e.Reply} {
				_, err := wire.Decode(wire.Append(nil, Value(value)))
				require.NoError(t, err, "whatever is read can be sent to a guest")
			}
		}
	})
}
