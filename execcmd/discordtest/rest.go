package discordtest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"
)

const (
	maxRequestBytes = 25 << 20
	maxFileBytes    = 10 << 20
)

// call is a request in progress, with the things that its path names.
type call struct {
	Request
	segments    []string // nil outside the API
	unreadable  *apiError
	status      int // of a success that has a body
	params      map[string]string
	guild       *guild
	channel     *channel
	message     *message
	user        *discordgo.User
	member      *discordgo.Member
	role        *discordgo.Role
	interaction *interaction
	webhook     object
	before      object // the state of what the call changes, for the audit log
}

// byToken reports whether the call speaks as an interaction or a webhook, which the bot's permissions do not bind.
func (c *call) byToken() bool { return c.params["token"] != "" }

// answer is a response. The zero value breaks the connection.
type answer struct {
	status int
	code   int
	header http.Header
	body   []byte
}

func jsonAnswer(status int, body any) answer {
	return answer{status: status, header: http.Header{"Content-Type": {"application/json"}}, body: encode(body)}
}

func errorAnswer(err *apiError) answer {
	a := jsonAnswer(err.status, err)
	a.code = err.Code
	return a
}

func (s *Server) serveREST(w http.ResponseWriter, r *http.Request) {
	c := readCall(r)
	var a answer
	if fault := s.takeFault(c.Request); fault != nil {
		a = s.answerWithFault(r.Context(), c, fault)
		s.logRequest(c.answered(a))
	} else {
		a = s.performAndLog(c)
	}
	if a.status == 0 {
		// Half a status line keeps net/http's client from retrying by itself.
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_, _ = io.WriteString(conn, "HTTP/1.1 ")
			conn.Close()
		}
		return
	}
	maps.Copy(w.Header(), a.header)
	w.WriteHeader(a.status)
	_, _ = w.Write(a.body)
}

func (c *call) answered(a answer) Request {
	r := c.Request
	r.Status, r.Code = a.status, a.code
	return r
}

func (s *Server) logRequest(r Request) {
	s.mu.Lock()
	defer s.unlock()
	s.requests = append(s.requests, r)
}

// performAndLog does both under one lock, so whoever sees the effect finds the request.
func (s *Server) performAndLog(c *call) answer {
	s.mu.Lock()
	defer s.unlock()
	a := s.respond(c)
	s.requests = append(s.requests, c.answered(a))
	return a
}

func (s *Server) perform(c *call) answer {
	s.mu.Lock()
	defer s.unlock()
	return s.respond(c)
}

func (s *Server) respond(c *call) answer {
	r := s.findRoute(c)
	if r == nil {
		return errorAnswer(statusError(http.StatusNotFound))
	}
	if !r.tokenless() && (s.revoked || c.Header.Get("Authorization") != "Bot "+s.Token) {
		return errorAnswer(statusError(http.StatusUnauthorized))
	}
	header, a := s.throttle(c, r)
	if a == nil {
		switch body, err := s.run(c, r); {
		case err != nil:
			a = new(errorAnswer(err))
		case body == nil:
			a = &answer{status: http.StatusNoContent, header: http.Header{}}
		default:
			a = new(jsonAnswer(c.status, body))
		}
	}
	maps.Copy(a.header, header)
	return *a
}

func (s *Server) run(c *call, r *route) (any, *apiError) {
	if c.unreadable != nil {
		return nil, c.unreadable
	}
	if err := s.resolve(c, r); err != nil {
		return nil, err
	}
	c.before = c.subject()
	return r.handle(c)
}

func firstSegment(path string) string {
	segment, _, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	return segment
}

func readCall(r *http.Request) *call {
	c := &call{status: http.StatusOK, Request: Request{Method: r.Method, Path: r.URL.Path, Query: r.URL.Query(), Header: r.Header.Clone()}}
	for _, prefix := range []string{"/api/v9/", "/api/v10/"} {
		if rest, ok := strings.CutPrefix(r.URL.EscapedPath(), prefix); ok {
			c.Path = "/" + strings.TrimPrefix(c.Path, prefix)
			for segment := range strings.SplitSeq(rest, "/") {
				segment, _ = url.PathUnescape(segment) // net/http has checked it
				c.segments = append(c.segments, segment)
			}
		}
	}
	c.unreadable = c.readBody(r.Body)
	return c
}

func (c *call) readBody(r io.Reader) *apiError {
	body, err := io.ReadAll(io.LimitReader(r, maxRequestBytes+1))
	if err != nil {
		return statusError(http.StatusBadRequest)
	}
	if len(body) > maxRequestBytes {
		_, _ = io.Copy(io.Discard, r) // or the client would see a broken pipe instead
		return refuse(tooLarge)
	}
	kind, params, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	if kind == "multipart/form-data" {
		return c.readParts(multipart.NewReader(bytes.NewReader(body), params["boundary"]))
	}
	if len(body) > 0 {
		c.Body = body
	}
	return nil
}

func (c *call) readParts(parts *multipart.Reader) *apiError {
	for {
		part, err := parts.NextPart()
		if err == io.EOF {
			return nil
		}
		var data []byte
		if err == nil {
			data, err = io.ReadAll(part)
		}
		switch {
		case err != nil:
			return statusError(http.StatusBadRequest)
		case len(data) > maxFileBytes:
			return refuse(tooLarge)
		case part.FormName() == "payload_json":
			c.Body = data
		case part.FileName() != "":
			c.Files = append(c.Files, File{Name: part.FileName(), ContentType: part.Header.Get("Content-Type"), Data: data})
		}
	}
}

// decode leaves v as it is when there is no body.
func (c *call) decode(v any) *apiError {
	if len(c.Body) == 0 {
		return nil
	}
	err := json.Unmarshal(c.Body, v)
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return refuse(invalidJSON)
	}
	if err != nil {
		return invalid("body", "MODEL_TYPE_CONVERT", "%v", err)
	}
	return nil
}

// optional tells a field that is absent from one that is null or empty.
type optional[T any] struct {
	set   bool
	value T
}

func (o *optional[T]) UnmarshalJSON(data []byte) error {
	o.set = true
	return json.Unmarshal(data, &o.value)
}

func (o optional[T]) assign(to *T) {
	if o.set {
		*to = o.value
	}
}

// reason is for the audit log. discordgo sends some in the query.
func (c *call) reason() string {
	reason := c.Header.Get("X-Audit-Log-Reason")
	if reason == "" {
		return c.Query.Get("reason")
	}
	if unescaped, err := url.PathUnescape(reason); err == nil {
		return unescaped
	}
	return reason
}

// limit reads the page size, and checks the IDs that bound the page.
func (c *call) limit(usual, most int) (int, *apiError) {
	for _, key := range []string{"before", "after", "around"} {
		if c.Query.Has(key) && !isID(c.Query.Get(key)) {
			return 0, notSnowflake(key, c.Query.Get(key))
		}
	}
	return c.pageSize(usual, most)
}

func (c *call) pageSize(usual, most int) (int, *apiError) {
	if !c.Query.Has("limit") {
		return usual, nil
	}
	n, _ := strconv.Atoi(c.Query.Get("limit"))
	return n, checkRange("limit", n, 1, most)
}

// page lists items by ascending ID, within the call's limit, before and after.
func page[T any](c *call, items map[string]T, usual, most int) (any, *apiError) {
	limit, err := c.limit(usual, most)
	if err != nil {
		return nil, err
	}
	before, after := c.Query.Get("before"), c.Query.Get("after")
	items = maps.Clone(items)
	maps.DeleteFunc(items, func(id string, _ T) bool {
		return compareIDs(id, after) <= 0 || before != "" && compareIDs(id, before) >= 0
	})
	list := byID(items)
	if before != "" {
		return tail(list, limit), nil
	}
	return head(list, limit), nil
}

func head[T any](list []T, n int) []T { return slices.Clip(list[:min(n, len(list))]) }
func tail[T any](list []T, n int) []T { return list[max(len(list)-n, 0):] }
