package terminal

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"sync"

	"golang.org/x/text/encoding/unicode"
)

const maxLine = 16 << 20

// Lines reads a stream line by line, in UTF-8 or in UTF-16 with a byte-order mark. It leaves the
// stream alone until the first line is asked for. Its methods may be called from any goroutine.
type Lines struct {
	start func()
	lines chan string
	err   error // set before lines is closed
}

// NewLines returns a reader of from.
func NewLines(from io.Reader) *Lines {
	l := &Lines{lines: make(chan string)}
	l.start = sync.OnceFunc(func() { go l.scan(from) })
	return l
}

func (l *Lines) scan(from io.Reader) {
	defer close(l.lines)
	buffered := bufio.NewReader(from)
	from = buffered
	// Peek at only one byte: that is enough to see a UTF-16 mark, and a live pipe may not have a
	// second byte yet.
	if first, _ := buffered.Peek(1); len(first) == 1 && first[0] >= 0xFE {
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered)
	}
	scanner := bufio.NewScanner(from)
	scanner.Buffer(nil, maxLine)
	scanner.Split(anyLineEnd())
	for first := true; scanner.Scan(); first = false {
		line := scanner.Text()
		if first {
			line = strings.TrimPrefix(line, "\uFEFF")
		}
		if l.err = notText(line); l.err != nil {
			return
		}
		l.lines <- line
	}
	switch l.err = scanner.Err(); {
	case l.err == nil:
		l.err = io.EOF
	case errors.Is(l.err, bufio.ErrTooLong):
		l.err = errors.New("a line of the input is longer than 16 MiB")
	}
}

// anyLineEnd splits at LF, CRLF or CR. It does not wait to see what follows a CR.
func anyLineEnd() bufio.SplitFunc {
	afterCR := false
	return func(data []byte, atEOF bool) (advance int, line []byte, err error) {
		start := 0
		if afterCR && len(data) > 0 && data[0] == '\n' {
			start = 1
		}
		if length := bytes.IndexAny(data[start:], "\r\n"); length >= 0 {
			end := start + length
			afterCR = data[end] == '\r'
			return end + 1, data[start:end], nil
		}
		if atEOF && len(data) > start {
			return len(data), data[start:], nil
		}
		return 0, nil, nil
	}
}

func notText(line string) error {
	if strings.ToValidUTF8(line, "") != line || strings.ContainsRune(line, 0) {
		return errors.New("the input is not text in UTF-8; save it as UTF-8")
	}
	return nil
}

// Next returns the next line without its end, or io.EOF. No line is lost if ctx ends first.
func (l *Lines) Next(ctx context.Context) (string, error) {
	l.start()
	select {
	case line, more := <-l.lines:
		if !more {
			return "", l.err
		}
		return line, nil
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}
