package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/execbot/execbot/internal/textfile"
)

const (
	// formatVersion is the newest format of the file. Older files must keep loading: when the format
	// changes, convert their entries in Load, after it has read the version.
	formatVersion = 1
	maxFileSize   = 256 << 10
	maxDepth      = 8
	backslashHint = `put a Windows path in single quotes, as in 'C:\bots'`
)

// entry is a key with its value, or the heading of a table.
type entry struct {
	key   string
	line  int
	table bool
	value input
}

func readFile(name string) ([]entry, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, &Error{Source: name, Err: withoutPath(err)}
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, &Error{Source: name, Err: withoutPath(err)}
	}
	entries, problem := parseFile(data)
	if problem != nil {
		problem.Source = name
		return nil, problem
	}
	return entries, nil
}

func withoutPath(err error) error {
	if wrapped, ok := errors.AsType[*fs.PathError](err); ok {
		return wrapped.Err
	}
	return err
}

func parseFile(data []byte) ([]entry, *Error) {
	if len(data) > maxFileSize {
		return nil, &Error{Err: fmt.Errorf("the file is larger than %s", formatSize(maxFileSize))}
	}
	text, err := textfile.Decode(data)
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, &Error{Line: bad.Line, Err: errors.New(bad.Cause)}
	}
	entries, problem := parseTOML(text)
	if problem != nil {
		return parseTOML(repair(text))
	}
	return entries, nil
}

// document turns TOML into entries.
type document struct {
	parser  unstable.Parser
	breaks  []int // the offsets of the newlines
	entries []entry
}

func parseTOML(text string) ([]entry, *Error) {
	var d document
	for i, b := range []byte(text) {
		if b == '\n' {
			d.breaks = append(d.breaks, i)
		}
	}
	d.parser.Reset([]byte(text))
	var table []string
	for d.parser.NextExpression() {
		node := d.parser.Expression()
		if node.Kind == unstable.KeyValue {
			if problem := d.add(table, node); problem != nil {
				return nil, problem
			}
			continue
		}
		var line int
		table, line = d.key(nil, node)
		if node.Kind == unstable.ArrayTable {
			return nil, &Error{Line: line, Err: errors.New("a table's name goes in single brackets")}
		}
		d.entries = append(d.entries, entry{key: strings.Join(table, "."), line: line, table: true})
	}
	if err := d.parser.Error(); err != nil {
		return nil, d.syntaxError(text, err)
	}
	return d.entries, nil
}

func (d *document) line(offset int) int { return 1 + sort.SearchInts(d.breaks, offset) }

func (d *document) key(table []string, node *unstable.Node) (parts []string, line int) {
	parts = slices.Clone(table)
	for it := node.Key(); it.Next() && len(parts) <= maxDepth; {
		parts = append(parts, fmt.Sprintf("%.64s", it.Node().Data))
	}
	first := node.Key()
	first.Next()
	return parts, d.line(int(first.Node().Raw.Offset))
}

func (d *document) add(table []string, pair *unstable.Node) *Error {
	parts, line := d.key(table, pair)
	e := entry{key: strings.Join(parts, "."), line: line}
	switch node := pair.Value(); node.Kind {
	case unstable.InlineTable:
		if len(parts) > maxDepth {
			return &Error{Line: line, Err: errors.New("tables are nested too deeply")}
		}
		e.table = true
		d.entries = append(d.entries, e)
		for it := node.Children(); it.Next(); {
			if problem := d.add(parts, it.Node()); problem != nil {
				return problem
			}
		}
		return nil
	case unstable.Array:
		e.value.array = true
		for it := node.Children(); it.Next(); {
			if kind := it.Node().Kind; kind == unstable.Array || kind == unstable.InlineTable {
				return &Error{Line: line, Err: errors.New("a list can hold only texts and numbers")}
			}
			e.value.items = append(e.value.items, literal(it.Node()))
		}
	default:
		e.value.items = []string{literal(node)}
	}
	d.entries = append(d.entries, e)
	return nil
}

// literal gives a value as it would be written in a variable.
func literal(node *unstable.Node) string {
	written := string(node.Data)
	switch node.Kind {
	case unstable.Integer:
		if n, err := strconv.ParseUint(strings.TrimPrefix(written, "+"), 0, 64); err == nil {
			return strconv.FormatUint(n, 10)
		}
	case unstable.Float:
		// Past this size a float has lost digits, as an ID does in a spreadsheet.
		if f, err := strconv.ParseFloat(written, 64); err == nil && f < 1e15 && strings.ContainsAny(written, "eE") {
			return strconv.FormatFloat(f, 'f', -1, 64)
		}
	}
	return written
}

func (d *document) syntaxError(text string, err error) *Error {
	bad, ok := errors.AsType[*unstable.ParserError](err)
	if !ok {
		return &Error{Err: err}
	}
	// The highlight is a slice of the input, perhaps an empty one at its end.
	line := d.line(min(cap(d.parser.Data())-cap(bad.Highlight), len(strings.TrimRight(text, "\n"))))
	message := "this is not valid TOML: " + bad.Message
	switch written := strings.Split(text, "\n")[line-1]; {
	case strings.Contains(written, `\`):
		message += "; " + backslashHint
	case strings.Contains(written, ":") && !strings.Contains(written, "="):
		message += "; write key = value"
	}
	return &Error{Line: line, Err: errors.New(message)}
}
