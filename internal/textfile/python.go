package textfile

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// codingLine is PEP 263's declaration: a comment on line 1, or on line 2 after a line without code.
var codingLine = regexp.MustCompile(`\A(?:[ \t\f]*(?:#.*)?\n)??[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)`)

// DecodePython is like [Decode], and also honours a coding line such as "# coding: latin-1". A
// byte-order mark outranks that line.
func DecodePython(data []byte) (string, error) {
	raw := unixNewlines(string(data))
	match := codingLine.FindStringSubmatch(raw)
	if match == nil || sniff(data) != (Format{}) {
		return Decode(data)
	}
	name := match[1]
	key := encodingKey(name)
	isASCII := !strings.ContainsFunc(raw, func(r rune) bool { return r >= utf8.RuneSelf })
	if isASCII || strings.HasPrefix(key, "utf") || key == "u8" || strings.HasSuffix(key, "ascii") {
		return Decode(data)
	}
	if multiByte, ok := findEastAsian(key); ok {
		text, err := multiByte.decode(raw, name)
		if err != nil {
			return "", err
		}
		return Decode([]byte(text))
	}
	page := codePage(key)
	if page == nil {
		return "", &Error{
			Line:  1 + strings.Count(match[0], "\n"),
			Cause: fmt.Sprintf("the encoding %q is not supported; save the file as UTF-8 and remove this line", name),
		}
	}
	var text strings.Builder
	for _, b := range []byte(raw) {
		r := page.DecodeByte(b)
		if r == utf8.RuneError && strings.HasPrefix(page.String(), "ISO") && b < 0xA0 {
			r = rune(b) // Python reads these as the C1 controls.
		}
		if r == utf8.RuneError {
			return "", errorAfter(text.String(), "byte 0x%02X is not valid %s", b, name)
		}
		text.WriteRune(r)
	}
	return Decode([]byte(text.String()))
}

// encodingKey gives the spellings of an encoding's name one form.
func encodingKey(name string) string {
	key := strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name))
	for _, editorSuffix := range []string{"unix", "dos"} {
		key = strings.TrimSuffix(key, editorSuffix)
	}
	return strings.NewReplacer("windows", "cp", "ibm", "cp", "isolatin", "latin").Replace(key)
}

// codePage finds a single-byte encoding by its encodingKey, or returns nil.
func codePage(key string) *charmap.Charmap {
	return map[string]*charmap.Charmap{
		"iso88591": charmap.ISO8859_1, "latin1": charmap.ISO8859_1, "latin": charmap.ISO8859_1, "l1": charmap.ISO8859_1,
		"iso88592": charmap.ISO8859_2, "latin2": charmap.ISO8859_2,
		"iso88593": charmap.ISO8859_3, "latin3": charmap.ISO8859_3,
		"iso88594": charmap.ISO8859_4, "latin4": charmap.ISO8859_4,
		"iso88595": charmap.ISO8859_5, "iso88596": charmap.ISO8859_6,
		"iso88597": charmap.ISO8859_7, "iso88598": charmap.ISO8859_8,
		"iso88599": charmap.ISO8859_9, "latin5": charmap.ISO8859_9,
		"iso885913": charmap.ISO8859_13, "latin7": charmap.ISO8859_13,
		"iso885915": charmap.ISO8859_15, "latin9": charmap.ISO8859_15,
		"iso885916": charmap.ISO8859_16, "latin10": charmap.ISO8859_16,
		"cp1250": charmap.Windows1250, "cp1251": charmap.Windows1251, "cp1252": charmap.Windows1252,
		"cp1253": charmap.Windows1253, "cp1254": charmap.Windows1254, "cp1255": charmap.Windows1255,
		"cp1256": charmap.Windows1256, "cp1257": charmap.Windows1257, "cp1258": charmap.Windows1258,
		"cp437": charmap.CodePage437, "cp850": charmap.CodePage850, "cp852": charmap.CodePage852,
		"cp866": charmap.CodePage866, "cp874": charmap.Windows874,
		"koi8r": charmap.KOI8R, "koi8u": charmap.KOI8U,
		"macroman": charmap.Macintosh, "macintosh": charmap.Macintosh,
	}[key]
}
