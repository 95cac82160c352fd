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
		"host=db user=bot password=hunter2 dbname=x":      "host=db user=bot password=[masked] dbname=x",
		"{'dsn': 'host=db password=it\\'s'}":              "{'dsn': 'host=db password=[masked]'}",
		"password = 'two words' host = db":                "password = [masked] host = db",
		"Server=db;User Id=sa;Pwd={a;b};Encrypt=no":       "Server=db;User Id=sa;Pwd=[masked];Encrypt=no",
		"dsn='bot:p@ss:w@tcp(db:3306)/shop'":              "dsn='bot:[masked]@tcp(db:3306)/shop'",
		"bot:pw@unix(/run/mysql.sock)/shop":               "bot:[masked]@unix(/run/mysql.sock)/shop",
		"bot@tcp(db:3306)/shop":                           "bot@tcp(db:3306)/shop",
		"type password=yes to go on\nhost=db":             "type password=yes to go on\nhost=db",
		"http://host:8080/a@b, ann@example.com":           "http://host:8080/a@b, ann@example.com",
	} {
		assert.Equal(t, want, Passwords(Tokens(text)))
	}
}
