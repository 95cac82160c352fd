package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"github.com/execbot/execbot/internal/redact"
)

const (
	doubleQuotes = `"“”„‟«»`
	singleQuotes = `'‘’‚‛`
	quotes       = doubleQuotes + singleQuotes + "`"
)

var errMasked = errors.New("it is the placeholder that 'execbot config check' prints, not the real value")

// parseToken never repeats its input in an error.
func parseToken(text string) (string, error) {
	parts := strings.FieldsFunc(text, func(r rune) bool { return isBlank(r) || strings.ContainsRune(quotes, r) })
	if len(parts) > 0 && strings.EqualFold(parts[0], "Bot") {
		parts = parts[1:]
	}
	token := strings.Join(parts, "")
	switch {
	case token == redact.Placeholder:
		return "", errMasked
	case strings.ContainsFunc(token, func(r rune) bool { return r < '!' || r > '~' }):
		return "", errors.New("it holds a character that no token has; copy it again from the Developer Portal")
	}
	return token, nil
}

func parseSecret(text string) (string, error) {
	switch {
	case text == redact.Placeholder:
		return "", errMasked
	case len([]rune(text)) < 4:
		return "", errors.New("a secret is shorter than 4 characters, and would mask ordinary text")
	}
	return text, nil
}

// parseID also takes the mention of a user or role.
func parseID(text string) (string, error) {
	digits := text
	if inner, ok := strings.CutPrefix(text, "<@"); ok {
		digits = strings.TrimLeft(strings.TrimSuffix(inner, ">"), "!&")
	}
	id, err := strconv.ParseUint(digits, 10, 64)
	if err != nil || id == 0 {
		return "", fmt.Errorf("%.24q is not an ID: switch on Developer Mode in Discord and use Copy ID", text)
	}
	return strconv.FormatUint(id, 10), nil
}

func parsePrefix(text string) (string, error) {
	if text == "" {
		return "", errors.New("it cannot be empty; for mentions and the slash command alone, set message_content = false")
	}
	return text, nil
}

func parseWord(text string) (string, error) {
	if text == "" || strings.ContainsFunc(text, unicode.IsSpace) {
		return "", fmt.Errorf("%.40q is not one word", text)
	}
	return text, nil
}

func parseHost(text string) (string, error) {
	host := strings.TrimPrefix(text, "*.")
	if u, err := url.Parse("//" + host); err != nil || u.Host != host || strings.Trim(u.Hostname(), ".") == "" || strings.Contains(host, "*") || badPort(u) {
		return "", fmt.Errorf("%.60q is not a host such as example.com, example.com:8080 or *.example.com", text)
	}
	return text, nil
}

// parseURL never repeats its input in an error, since that may hold a password.
func parseURL(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "":
		return "", errors.New("it must be a URL that starts with http:// or https://")
	case u.User != nil || strings.ContainsAny(text, "?#"):
		return "", errors.New("the URL must have no password, query or fragment")
	case badPort(u):
		return "", errors.New("the colon after the host must be followed by a port from 1 to 65535")
	}
	return u.String(), nil
}

// badPort also catches the bare colon that an unset $PORT leaves, which would mean port 80.
func badPort(u *url.URL) bool {
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	return strings.HasSuffix(u.Host, ":") || u.Port() != "" && (err != nil || port == 0)
}

func parseOrigin(text string) (string, error) {
	address, err := parseURL(text)
	if address = strings.TrimRight(address, "/"); strings.Count(address, "/") > 2 {
		return "", errors.New("it must be an origin with no path, such as http://127.0.0.1:8080; requests keep Discord's paths")
	}
	return address, err
}

func parseListen(text string) (string, error) {
	address := text
	if !strings.Contains(text, ":") {
		address = ":" + text
	}
	host, port, err := net.SplitHostPort(address)
	if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil {
		return "", fmt.Errorf("%.40q is neither a port nor an address such as 127.0.0.1:9464", text)
	}
	return net.JoinHostPort(cmp.Or(trim(host), "127.0.0.1"), port), nil
}
