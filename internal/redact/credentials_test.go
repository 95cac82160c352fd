package redact

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCredentialsAreKnownByTheirForm(t *testing.T) {
	token := strings.Repeat("A", 24) + ".GhIjKl." + strings.Repeat("b", 38)
	for text, want := range map[string]string{
		"'postgres://db/shop?user=bot&Password=p@ss&x=1'": "'postgres://db/shop?user=bot&Password=[masked]&x=1'",
		"Authorization: Bot " + token:                     "Authorization: Bot [token]",
		"POST /api/webhooks/12/abc-DEF?wait=1":            "POST /api/webhooks/12/[token]?wait=1",
		"open postgres://bot:p@ss@db:5432/x":              "open postgres://bot:[masked]@db:5432/x",
		"redis://:hunter2@cache":                          "redis://:[masked]@cache",
		"http://host:8080/a@b, ann@example.com":           "http://host:8080/a@b, ann@example.com",
	} {
		assert.Equal(t, want, Passwords(Tokens(text)))
	}
}
