package redact_test

import (
	"bytes"
	"errors"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/ansi"
	"github.com/execbot/execbot/internal/redact"
)

func TestMask(t *testing.T) {
	r := redact.New("hunter2", "", " p@ss w'rd\\\n2 ", "abcd", "cdef", "pässwort")
	for text, want := range map[string]string{
		"nothing here":               "nothing here",
		"hunter2 HUNTER2 Hunter2!":   "[masked] [masked] [masked]!",
		"hunter2hunter2":             "[masked][masked]",
		"<abcdef>":                   "<[masked]>",
		"İ pässwort İ":               "İ [masked] İ",
		`'p@ss w\'rd\\\n2'`:          "'[masked]'",
		`"p@ss w'rd\\\n2"`:           `"[masked]"`,
		"?k=p%40ss+w%27rd%5C%0A2":    "?k=[masked]",
		"p@ss w'rd\\\r\n2":           "[masked]",
		"\xffa\x00b\x00c\x00d\x00\n": "\xff[masked]\n",
	} {
		assert.Equal(t, want, r.Mask(text))
		assert.Equal(t, want, string(r.Bytes([]byte(text))))
	}
}

func TestTokenIsMaskedHoweverItWasGiven(t *testing.T) {
	const signature = "made-up-signature-of-a-token"
	const token = "aWQ.dGltZQ." + signature
	for _, given := range []string{token, "Bot " + token, " bot  " + token + "\n"} {
		var r redact.Redactor
		r.AddToken(given)
		r.AddToken("Bot ")
		assert.Equal(t, "Bot [masked], [masked], …[masked]", r.Mask("Bot "+token+", "+token+", …"+signature))
	}
}

func TestMaskCutHidesTheStartOfASecret(t *testing.T) {
	r := redact.New("correct horse battery")
	assert.Equal(t, "it is [masked]", r.MaskCut("it is correct horse b"))
	assert.Equal(t, "[masked], of cor", r.MaskCut("correct horse battery, of cor"))
}

func TestShortenedSecretIsMasked(t *testing.T) {
	r := redact.New("correct.horse.battery")
	for text, want := range map[string]string{
		"['correct.ho…e.battery']":  "['[masked]…[masked]']",
		"correct.horse...battery.":  "[masked]...[masked].",
		"correct.hor, se.battery …": "correct.hor, se.battery …",
		"corr…tery":                 "corr…tery",
	} {
		assert.Equal(t, want, r.Mask(text))
		stream := r.Stream()
		assert.Equal(t, want, stream.Write(text)+stream.Flush())
	}
}

// A small alphabet makes secrets overlap themselves and each other.
func TestStreamEqualsMaskWhereverTextIsSplit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(n int) string {
		var b strings.Builder
		for range n {
			b.WriteString([]string{"x", "y", "é", "X", ":"}[random.IntN(5)])
		}
		return b.String()
	}
	for range 1500 {
		secrets := []string{word(2 + random.IntN(4)), word(2 + random.IntN(7))}
		r, text := redact.New(secrets...), word(random.IntN(20))+secrets[1]+word(random.IntN(20))
		whole := r.Mask(text)
		for _, secret := range secrets {
			require.NotContains(t, strings.ToLower(whole), strings.ToLower(secret))
		}
		stream, joined := r.Stream(), ""
		for rest := text; rest != ""; {
			n := 1 + random.IntN(min(len(rest), 6))
			joined, rest = joined+stream.Write(rest[:n]), rest[n:]
		}
		require.Equal(t, whole, joined+stream.Flush(), "secrets %q in %q", secrets, text)
	}
}

func TestColoursHideNoSecret(t *testing.T) {
	const secret = "mysecret.token"
	r, random := redact.New(secret), rand.New(rand.NewPCG(3, 4))
	assert.Equal(t, "\x1b[0[masked]", r.Mask("\x1b[0"+secret))
	for range 500 {
		text := "a "
		for _, letter := range secret {
			text += string(letter) + []string{"", "", "\x1b[31m", "\x1b[0m\x1b[38;5;1m", "\x1b[K", "\x1b[?25l"}[random.IntN(6)]
		}
		text += " b"
		require.Equal(t, "a [masked] b", ansi.Strip(r.Mask(text)))
		stream, joined := r.Stream(), ""
		for rest := text; rest != ""; {
			n := 1 + random.IntN(min(len(rest), 6))
			joined, rest = joined+stream.Write(rest[:n]), rest[n:]
		}
		require.Equal(t, r.Mask(text), joined+stream.Flush())
	}

	stream := r.Stream()
	shown := stream.Write("my")
	for range 1000 {
		shown += stream.Write("\x1b[0m")
	}
	assert.Greater(t, len(shown), 2000, "endless escapes are not buffered without end")
}

func TestStreamKeepsBackOnlyWhatCouldBeASecret(t *testing.T) {
	stream := redact.New("hunter2", "open sesame").Stream()
	for _, step := range [][2]string{
		{"the hunt", "the "}, {" is on\n", "hunt is on\n"}, {"working...", "working..."},
		{"open s", ""}, {"esame!", "[masked]!"},
	} {
		assert.Equal(t, step[1], stream.Write(step[0]))
	}
	assert.False(t, stream.Buffered())
	assert.NotEmpty(t, stream.Write(strings.Repeat("x", 100)), "no secret is that long")
}

// Whoever may print guesses must not learn that one more character is right.
func TestNearGuessLooksLikeAnyOther(t *testing.T) {
	const secret = "k3y0abcdefghijklmnopqrstuvw9"
	r := redact.New(secret)
	wide := func(text string) string { return strings.Join(strings.Split(text, ""), "\x00") }
	streamed := func(text string) string { return r.Stream().Write(text) }
	for n := 1; n < len(secret); n++ {
		start, end := secret[:n-1], secret[len(secret)-n+1:]
		same := func(show func(string) string, right, wrong string) {
			assert.Equal(t, len(show(right)), len(show(wrong)), "%q", right)
		}
		same(streamed, secret[:n], start+"z")
		same(streamed, wide(secret[:n]), wide(start+"z"))
		same(r.Mask, wide(secret[:n])+"\x00…", wide(start+"z")+"\x00…")
		if n%8 != 0 { // to get this far, all eight would have to be guessed at once
			same(r.MaskCut, secret[:n], start+"z")
			same(r.Mask, secret[:n]+"...", start+"z...")
			same(r.Mask, "…"+secret[len(secret)-n:], "…z"+end)
		}
	}
}

func TestHandler(t *testing.T) {
	secret := "hunter2"
	var out bytes.Buffer
	for _, next := range []slog.Handler{slog.NewTextHandler(&out, nil), slog.NewJSONHandler(&out, nil)} {
		out.Reset()
		log := slog.New(redact.New(secret).Handler(next)).With("with", secret).WithGroup(secret)
		log.Info(secret, "error", errors.New(secret), "bytes", []byte(secret), secret, 42,
			slog.Group("group", "list", []string{secret}))
		log.Debug(secret)
		assert.Equal(t, 1, strings.Count(out.String(), "\n"))
		assert.NotContains(t, out.String(), secret)
		assert.GreaterOrEqual(t, strings.Count(out.String(), redact.Placeholder), 7)
		assert.Contains(t, out.String(), "42")
	}
	slog.New(redact.New(secret).Handler(slog.NewJSONHandler(&out, nil))).Info("", "deep", struct{ P *string }{&secret})
	assert.NotContains(t, out.String(), secret)
}

func FuzzMask(f *testing.F) {
	f.Add("correct.horse.battery", "['correct.ho…", "e.battery...", uint8(3))
	f.Add("pässwort\nzwei", "\xff...", "…", uint8(1))
	f.Fuzz(func(t *testing.T, secret, before, after string, step uint8) {
		// Only what cannot be made from a placeholder's own letters.
		if secret = strings.TrimSpace(secret); secret == "" || strings.ContainsAny(secret, "[]") || strings.Contains("masked", strings.ToLower(secret)) {
			return
		}
		r, text := redact.New(secret), before+secret+after
		stream, joined := r.Stream(), ""
		for piece := range slices.Chunk([]byte(text), int(step)+1) {
			joined += stream.Write(string(piece))
		}
		for _, masked := range []string{r.Mask(text), r.MaskCut(text), joined + stream.Flush()} {
			require.NotContains(t, masked, secret)
		}
	})
}
