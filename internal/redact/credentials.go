package redact

import (
	"regexp"
	"strings"
)

var (
	tokenInPath     = regexp.MustCompile(`(?i)((?:webhooks|interactions)(?:/|%2F)[^/%\s"']*(?:/|%2F))[^/?\s"']+`)
	botToken        = regexp.MustCompile(`[\w-]{23,}\.[\w-]{6,7}\.[\w-]{27,}`)
	passwordInURL   = regexp.MustCompile(`(://[^/?#\s:@]*:)[^/?#\s]+@`)
	passwordInQuery = regexp.MustCompile(`(?i)(://[^?#\s]*\?(?:[^#\s]*?&)?(?:password|passwd|pwd)=)[^&#\s"'>]+`)
	// A DSN's password is known by a setting beside it, since "password=" alone may be any text.
	dsnSetting      = regexp.MustCompile(`(?i)(?:^|[\s;'"])(?:host|hostaddr|dbname|sslmode|server|data source|database) ?= ?[^\s,)]`)
	passwordInDSN   = regexp.MustCompile(`(?i)((?:^|[\s;'"])(?:password|pwd|sslpassword) ?= ?)(?:\\'.*?\\'|'(?:[^'\\\n]|\\.)*'|\{[^}\n]*\}|(?:[^\s;'"]|['"]\w)+)`)
	passwordInMySQL = regexp.MustCompile(`((?:^|[\s'"=(])[\w.-]*:)\S+?(@(?:tcp[46]?|unix)\()`)
)

// Tokens replaces what looks like one of Discord's bot, webhook or interaction
// tokens by "[token]". Unlike a Redactor, it need not know the tokens.
func Tokens(text string) string {
	return botToken.ReplaceAllString(tokenInPath.ReplaceAllString(text, "${1}[token]"), "[token]")
}

// Passwords masks the password of each URL in text, as in postgres://bot:password@db
// or postgres://db?password=password, and of each DSN, as in "host=db password=password"
// or bot:password@tcp(db)/shop.
func Passwords(text string) string {
	if strings.Contains(text, "@tcp") || strings.Contains(text, "@unix") {
		text = passwordInMySQL.ReplaceAllString(text, "${1}"+Placeholder+"${2}")
	}
	if lower := strings.ToLower(text); strings.Contains(lower, "password") || strings.Contains(lower, "pwd") {
		var masked strings.Builder
		for line := range strings.Lines(text) {
			if dsnSetting.MatchString(line) {
				line = passwordInDSN.ReplaceAllString(line, "${1}"+Placeholder)
			}
			masked.WriteString(line)
		}
		text = masked.String()
	}
	text = passwordInQuery.ReplaceAllString(text, "${1}"+Placeholder)
	return passwordInURL.ReplaceAllString(text, "${1}"+Placeholder+"@")
}
