package redact

import "regexp"

var (
	tokenInPath     = regexp.MustCompile(`(?i)((?:webhooks|interactions)(?:/|%2F)[^/%\s"']*(?:/|%2F))[^/?\s"']+`)
	botToken        = regexp.MustCompile(`[\w-]{23,}\.[\w-]{6,7}\.[\w-]{27,}`)
	passwordInURL   = regexp.MustCompile(`(://[^/?#\s:@]*:)[^/?#\s]+@`)
	passwordInQuery = regexp.MustCompile(`(?i)(://[^?#\s]*\?(?:[^#\s]*?&)?(?:password|passwd|pwd)=)[^&#\s"'>]+`)
)

// Tokens replaces what looks like one of Discord's bot, webhook or interaction
// tokens by "[token]". Unlike a Redactor, it need not know the tokens.
func Tokens(text string) string {
	return botToken.ReplaceAllString(tokenInPath.ReplaceAllString(text, "${1}[token]"), "[token]")
}

// Passwords masks the password of each URL in text, as in postgres://bot:password@db
// or postgres://db?password=password.
func Passwords(text string) string {
	text = passwordInQuery.ReplaceAllString(text, "${1}"+Placeholder)
	return passwordInURL.ReplaceAllString(text, "${1}"+Placeholder+"@")
}
