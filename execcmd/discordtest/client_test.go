package discordtest

import (
	"reflect"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// If this fails after an upgrade of discordgo, Close sleeps a second per session.
func TestSessionKeepsItsSocketWhereCloseLooks(t *testing.T) {
	field, ok := reflect.TypeFor[discordgo.Session]().FieldByName("wsConn")
	require.True(t, ok)
	assert.Equal(t, reflect.TypeFor[*websocket.Conn](), field.Type)
}

func BenchmarkConnectAndClose(b *testing.B) {
	for b.Loop() {
		s, err := New(Config{})
		require.NoError(b, err)
		require.NoError(b, s.Connect(b.Context(), s.Session()))
		s.Close()
	}
}
