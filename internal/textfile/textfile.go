// Package textfile reads text files as people really save them, and writes them back the same way.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

// Error says where and why a file is not readable text.
type Error struct {
	Line  int // counted from 1
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// errorAfter blames the line on which the text decoded so far ends.
func errorAfter(decoded, format string, args ...any) error {
	return &Error{Line: 1 + strings.Count(unixNewlines(decoded), "\n"), Cause: fmt.Sprintf(format, args...)}
}

// Format is how a file was saved. The zero value is UTF-8 with LF and no byte-order mark.
type Format struct {
	unit      int // bytes per code unit of UTF-16 or UTF-32; 0 for UTF-8
	bigEndian bool
	marked    bool
	newline   string // "" for LF
}

// Decode returns the text of a file in UTF-8, UTF-16 or UTF-32, without its byte-order mark and
// with LF line ends. It never guesses at a code page: other bytes give an [*Error].
func Decode(data []byte) (string, error) {
	text, _, err := DecodeFormat(data)
	return text, err
}

// DecodeFormat is like [Decode], and also tells how to save the file as it was.
func DecodeFormat(data []byte) (string, Format, error) {
	format := sniff(data)
	text, err := format.decode(data)
	if err != nil {
		return "", Format{}, err
	}
	if i := strings.IndexByte(text, 0); i >= 0 {
		return "", Format{}, errorAfter(text[:i], "a NUL byte, so this is not plain text; save the file as UTF-8")
	}
	text = strings.TrimLeft(text, byteOrderMark)
	format.newline = commonestNewline(text)
	return unixNewlines(text), format, nil
}

// Encode turns text with LF line ends into a file of this format.
func (f Format) Encode(text string) []byte {
	if f.newline != "" {
		text = strings.ReplaceAll(unixNewlines(text), "\n", f.newline)
	}
	if f.marked {
		text = byteOrderMark + text
	}
	if f.unit == 0 {
		return []byte(text)
	}
	data := make([]byte, 0, f.unit*len(text))
	if f.unit == 2 {
		for _, unit := range utf16.Encode([]rune(text)) {
			data = f.order().AppendUint16(data, unit)
		}
		return data
	}
	for _, r := range text {
		data = f.order().AppendUint32(data, uint32(r))
	}
	return data
}

type byteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

func (f Format) order() byteOrder {
	if f.bigEndian {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func sniff(data []byte) Format {
	// UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
	for _, f := range []Format{{unit: 4}, {unit: 4, bigEndian: true}, {unit: 2}, {unit: 2, bigEndian: true}, {}} {
		f.marked = true
		if bytes.HasPrefix(data, f.Encode("")) {
			return f
		}
	}
	if bytes.IndexByte(data, 0) >= 0 && len(data)%2 == 0 {
		for _, f := range []Format{{unit: 2}, {unit: 2, bigEndian: true}} {
			if f.isPlainUTF16(data) {
				return f
			}
		}
	}
	return Format{}
}

// isPlainUTF16 reports whether data reads as mostly ASCII, with no stray control characters.
func (f Format) isPlainUTF16(data []byte) bool {
	ascii, order := 0, f.order()
	for i := 0; i < len(data); i += 2 {
		unit := order.Uint16(data[i:])
		if unit < '\t' {
			return false
		}
		if unit < utf8.RuneSelf {
			ascii++
		}
	}
	return 2*ascii >= len(data)/2
}

func (f Format) decode(data []byte) (string, error) {
	if f.unit == 0 {
		return decodeUTF8(string(data))
	}
	var text strings.Builder
	order := f.order()
	for len(data) >= f.unit {
		r, size := rune(order.Uint16(data)), f.unit
		if f.unit == 4 {
			r = rune(order.Uint32(data))
		} else if utf16.IsSurrogate(r) && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r, size = pair, 4
			}
		}
		if !utf8.ValidRune(r) {
			return "", errorAfter(text.String(), "0x%04X is not a character in UTF-%d", uint32(r), 8*f.unit)
		}
		text.WriteRune(r)
		data = data[size:]
	}
	if len(data) > 0 {
		return "", errorAfter(text.String(), "the file ends in the middle of a UTF-%d character", 8*f.unit)
	}
	return text.String(), nil
}

func decodeUTF8(text string) (string, error) {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)) {
			return "", errorAfter(text[:i], "byte 0x%02X is not valid UTF-8; save the file as UTF-8", text[i])
		}
	}
	return text, nil
}

func unixNewlines(text string) string {
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
}

func commonestNewline(text string) string {
	crlf := strings.Count(text, "\r\n")
	lf, cr := strings.Count(text, "\n")-crlf, strings.Count(text, "\r")-crlf
	switch {
	case lf >= max(crlf, cr):
		return ""
	case crlf >= cr:
		return "\r\n"
	}
	return "\r"
}
