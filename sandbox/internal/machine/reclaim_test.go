package machine

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// assertFrameOffsets compares the offsets that hideInnermostFrame uses with those that CPython
// publishes for debuggers, as 64-bit numbers after a cookie.
func assertFrameOffsets(t *testing.T, staticMemory []byte) {
	_, table, found := bytes.Cut(staticMemory, []byte("xdebugpy"))
	require.True(t, found)
	offset := func(index int) int { return int(binary.LittleEndian.Uint64(table[8*index:])) }
	assert.Equal(t, wasmpatch.ThreadFrame, offset(25), "thread_state.current_frame")
	assert.Equal(t, wasmpatch.FrameLocals, offset(34), "interpreter_frame.localsplus")
	assert.Equal(t, wasmpatch.FrameStackPointer, offset(36), "interpreter_frame.stackpointer")
}
