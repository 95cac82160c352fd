package recordstore_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/recordstore"
)

func TestStoreNeverOverwritesAnother(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a.jsonl", "a-2.jsonl"} {
		recording, err := recordstore.New(dir, "a")
		require.NoError(t, err)
		_, err = recording.Write([]byte(name))
		require.NoError(t, err)
		require.NoError(t, recording.Close())
		require.NoError(t, recording.Close())
		data, err := recording.Bytes()
		require.NoError(t, err)
		assert.Equal(t, name, recording.Name)
		assert.Equal(t, name, string(data))
	}
}
