package gate

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

const (
	// valueCost is what each value counts towards a request's size on top of its
	// text. It ends a list that holds another list many times over.
	valueCost = 64
	// maxDepth is several times that of the deepest components.
	maxDepth = 32
	maxFiles = 10
)

// checkedRequest is a request that is ready to be sent.
type checkedRequest struct {
	rest.Request
	summary    Summary
	token      string // of the webhook or interaction in its URL
	size       int64
	repeatable bool // making it twice does no harm
}

// check refuses a request or returns a copy that is safe to send.
func (g *Gate) check(r Request) (*checkedRequest, error) {
	route := r.Route
	if why := route.forbidden(); why != "" {
		return nil, refuse("%s %s is refused: %s", route.Method, route.path(), why)
	}
	m := masker{mask: g.config.Mask, left: rest.MaxBytes}
	c := &checkedRequest{Request: rest.Request{
		Method: route.Method, Bucket: route.bucket(),
		JSON: m.value(r.Body, 0), Files: m.files(r.Files), Form: m.form(r.Form), Reason: m.text(r.Reason),
	}}
	query := m.query(route.query, r.Query)
	if m.err != nil {
		return nil, m.err
	}
	if route.Method == http.MethodGet && (c.JSON != nil || len(c.Files)+len(c.Form) > 0) {
		return nil, malformed("a GET request takes no body")
	}
	if err := checkFields(route, c.JSON, c.Form); err != nil {
		return nil, err
	}
	c.repeatable = route.Method != http.MethodPost && len(c.Files) == 0
	if err := g.checkMessage(route, c); err != nil {
		return nil, err
	}

	token, kind, err := g.handles.open(route.token())
	if err != nil {
		return nil, err
	}
	if kind == interactionHandle || route.segments[0] == "interactions" {
		c.Bucket = ""
	}
	c.token, c.URL, c.size = token, route.url(token, query), int64(rest.MaxBytes-m.left)
	c.summary = Summary{
		Method: route.Method, Path: route.path(), Query: query, Reason: c.Reason,
		Reply: r.Reply || kind == interactionHandle,
	}
	if c.JSON != nil {
		if c.summary.Body, err = json.Marshal(c.JSON); err != nil {
			return nil, malformed("cannot send this to Discord: %v", err)
		}
	}
	return c, nil
}

// checkFields refuses a user's OAuth2 tokens, and the settings that would have
// Discord post the bot's interactions, with their tokens, to another address.
func checkFields(route Route, body any, form map[string]string) error {
	fields, _ := body.(map[string]any)
	for _, name := range []string{"access_token", "access_tokens", "interactions_endpoint_url", "event_webhooks_url"} {
		_, inBody := fields[name]
		if _, inForm := form[name]; inBody || inForm {
			return refuse("%s %s is refused: its field %s deals in credentials", route.Method, route.path(), name)
		}
	}
	return nil
}

// masker copies the parts of a request, with secrets masked. After the first
// error, which it keeps, its results are worthless.
type masker struct {
	mask func(string) string
	left int // bytes
	err  error
}

func (m *masker) spend(size int) bool {
	if m.left -= size; m.left < 0 && m.err == nil {
		m.err = malformed("a request to Discord holds at most %d MiB", rest.MaxBytes>>20)
	}
	return m.err == nil
}

func (m *masker) text(text string) string {
	if !m.spend(len(text)) {
		return ""
	}
	// A long data URI is masked as the file that it is, since its base64 could spell a short secret by chance.
	if head, encoded, ok := strings.Cut(text, ";base64,"); ok && strings.HasPrefix(head, "data:") {
		if data, err := base64.StdEncoding.DecodeString(encoded); err == nil && len(encoded) > 8000 {
			return m.mask(head) + ";base64," + base64.StdEncoding.EncodeToString([]byte(m.mask(string(data))))
		}
	}
	return m.mask(text)
}

func (m *masker) value(value any, depth int) any {
	if depth > maxDepth && m.err == nil {
		m.err = malformed("this is too deeply nested to send to Discord")
	}
	if !m.spend(valueCost) {
		return nil
	}
	switch value := value.(type) {
	case nil, bool, int, int64, float64, json.Number:
		return value
	case *big.Int:
		m.spend(value.BitLen())
		return value
	case string:
		return m.text(value)
	case []any:
		items := make([]any, 0, len(value))
		for i := 0; i < len(value) && m.err == nil; i++ {
			items = append(items, m.value(value[i], depth+1))
		}
		return items
	case map[string]any:
		fields := make(map[string]any, len(value))
		for key, item := range value {
			if fields[m.text(key)] = m.value(item, depth+1); m.err != nil {
				break
			}
		}
		return fields
	}
	m.err = malformed("only strings, numbers, lists and dicts with string keys can be sent to Discord")
	return nil
}

func (m *masker) files(files []rest.File) (masked []rest.File) {
	if len(files) > maxFiles && m.err == nil {
		m.err = malformed("a message takes at most %d files, got %d", maxFiles, len(files))
	}
	for _, file := range files {
		if m.spend(len(file.Data)) {
			masked = append(masked, rest.File{
				Name: fileName(m.text(file.Name)), Field: m.fieldName(file.Field), Data: []byte(m.mask(string(file.Data))),
			})
		}
	}
	return masked
}

func (m *masker) form(form map[string]string) map[string]string {
	masked := make(map[string]string, len(form))
	for name, value := range form {
		masked[m.fieldName(name)] = m.text(value)
	}
	return masked
}

// fieldName refuses a form field that Discord would read as a second, unchecked body.
func (m *masker) fieldName(name string) string {
	if m.spend(valueCost+len(name)) && (name == "payload_json" || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_[]") != "") {
		m.err = malformed("%.40q cannot be the name of a form field", name)
	}
	return name
}

// query joins the query in a path with further parameters. A list repeats its parameter, and None leaves it out.
func (m *masker) query(inPath url.Values, more map[string]any) url.Values {
	query := url.Values{}
	for _, key := range slices.Sorted(maps.Keys(inPath)) {
		for _, value := range inPath[key] {
			query.Add(m.text(key), m.text(value))
		}
	}
	masked, _ := m.value(more, 0).(map[string]any)
	for key, value := range masked {
		items, isList := value.([]any)
		if !isList {
			items = []any{value}
		}
		for _, item := range items {
			switch item.(type) {
			case nil:
			case []any, map[string]any:
				m.err = malformed("the query parameter %.40q must be a string, a number or a list of those", key)
			default:
				query.Add(key, fmt.Sprint(item))
			}
		}
	}
	return query
}

// fileName returns the name under which a file is uploaded: one that cannot break out of its multipart header.
func fileName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == '/' || r == '\\' {
			return '_'
		}
		return r
	}, name)
	if name == "" {
		return "untitled"
	}
	return name
}
