package wire

import (
	"bytes"
	"encoding/json"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func randomValue(r *rand.Rand, depth int) any {
	kind := r.IntN(9)
	if depth == 0 {
		kind = r.IntN(7)
	}
	switch kind {
	case 0:
		return []any{nil, true, false}[r.IntN(3)]
	case 1:
		return int64(r.Uint64()) >> r.IntN(64)
	case 2:
		return new(big.Int).Lsh(big.NewInt(r.Int64()-math.MaxInt64/2|1), uint(64+r.IntN(100)))
	case 3:
		return []float64{0, 1, -2.5, 1e21, 5e-324, math.Inf(-1), r.NormFloat64()}[r.IntN(7)]
	case 4:
		return []string{"", "a<b", "é\x00😀", "lone \xed\xa0\x80"}[r.IntN(4)]
	case 5:
		return []byte{byte(r.Uint32()), 0}
	case 6:
		return []int64{math.MinInt64, math.MaxInt64, math.MinInt32, math.MaxInt32 + 1}[r.IntN(4)]
	}
	items := make([]any, r.IntN(4))
	for i := range items {
		items[i] = randomValue(r, depth-1)
	}
	if kind == 7 {
		return items
	}
	return Tagged{Tag: []string{"go", "bytes", "int"}[r.IntN(3)], Items: items}
}

func TestBothFormsRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		value := randomValue(r, 3)
		decoded, err := Decode(Append(nil, value))
		require.NoError(t, err)
		require.Equal(t, value, decoded)

		text, err := json.Marshal(JSON{value})
		require.NoError(t, err)
		var read JSON
		require.NoError(t, json.Unmarshal(text, &read))
		require.Equal(t, value, read.Value, string(text))
	}
}

func TestBinaryFormIsMarshals(t *testing.T) {
	// marshal.dumps(("a", [None, -2**40, 1.5, b"b"]), 2)
	const python = "(\x02\x00\x00\x00u\x01\x00\x00\x00a[\x04\x00\x00\x00Nl\xfd\xff\xff\xff\x00\x00\x00\x00\x00\x04g\x00\x00\x00\x00\x00\x00\xf8?s\x01\x00\x00\x00b"
	assert.Equal(t, python, string(Append(nil, Tag("a", []any{nil, int64(-1 << 40), 1.5, []byte("b")}))))
}

func TestInvalidUTF8IsMended(t *testing.T) {
	decoded, err := Decode(Append(nil, "a\xffb\xed\xa0"))
	require.NoError(t, err)
	assert.Equal(t, "a\uFFFDb\uFFFD\uFFFD", decoded)
}

func TestMalformed(t *testing.T) {
	deep := append(bytes.Repeat([]byte("[\x01\x00\x00\x00"), MaxDepth+1), 'N')
	many := append(appendHeader(nil, codeList, MaxItems+1), bytes.Repeat([]byte("N"), MaxItems+1)...)
	for _, data := range []string{
		"", "NN", "?", "i\x01", "u\xff\xff\xff\xff", "[\xff\xff\xff\x7f", "(\x00\x00\x00\x00", "(\x01\x00\x00\x00N",
		"l\x01\x00\x00\x00\xff\xff", "l\x00\x00\x00\x80", string(deep), string(many),
	} {
		_, err := Decode([]byte(data))
		assert.ErrorIs(t, err, ErrMalformed, "%.20q", data)
	}
}

func FuzzDecode(f *testing.F) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		f.Add(Append(nil, randomValue(r, 3)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		value, err := Decode(data)
		if err != nil {
			return
		}
		encoded := Append(nil, value)
		again, err := Decode(encoded)
		require.NoError(t, err)
		require.Equal(t, encoded, Append(nil, again))
	})
}
