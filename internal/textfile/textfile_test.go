package textfile

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDecodeAndEncodeAgain(t *testing.T) {
	const want = "a=é\n😀b\n"
	for name, file := range map[string]string{
		"UTF-8":             want,
		"UTF-8 with a mark": "\xEF\xBB\xBF" + want,
		"CRLF":              "a=é\r\n😀b\r\n",
		"CR":                "a=é\r😀b\r",
		"UTF-16LE":          "\xFF\xFEa\x00=\x00\xE9\x00\r\x00\n\x00\x3D\xD8\x00\xDEb\x00\r\x00\n\x00",
		"UTF-16BE":          "\xFE\xFF\x00a\x00=\x00\xE9\x00\n\xD8\x3D\xDE\x00\x00b\x00\n",
		"UTF-16LE, no mark": "a\x00=\x00\xE9\x00\n\x00\x3D\xD8\x00\xDEb\x00\n\x00",
		"UTF-16BE, no mark": "\x00a\x00=\x00\xE9\x00\n\xD8\x3D\xDE\x00\x00b\x00\n",
		"UTF-32LE":          "\xFF\xFE\x00\x00a\x00\x00\x00=\x00\x00\x00\xE9\x00\x00\x00\n\x00\x00\x00\x00\xF6\x01\x00b\x00\x00\x00\n\x00\x00\x00",
		"UTF-32BE":          "\x00\x00\xFE\xFF\x00\x00\x00a\x00\x00\x00=\x00\x00\x00\xE9\x00\x00\x00\n\x00\x01\xF6\x00\x00\x00\x00b\x00\x00\x00\n",
	} {
		t.Run(name, func(t *testing.T) {
			text, format, err := DecodeFormat([]byte(file))
			require.NoError(t, err)
			assert.Equal(t, want, text)
			assert.Equal(t, file, string(format.Encode(text)))
		})
	}
}

func TestMixedLineEndsAreSavedAsTheCommonest(t *testing.T) {
	text, format, err := DecodeFormat([]byte("a\r\nb\nc\r\n"))
	require.NoError(t, err)
	assert.Equal(t, "a\r\nb\r\nc\r\n", string(format.Encode(text)))
}

func TestErrorsNameLineAndCause(t *testing.T) {
	for file, want := range map[string]string{
		"a\r\nb\rcaf\xE9":                       "line 3: byte 0xE9 is not valid UTF-8",
		"text\nmore\x00text":                    "line 2: a NUL byte",
		"\x01\x00\x02\x00":                      "line 1: a NUL byte",
		"\xFF\xFEa\x00\n\x00b":                  "line 2: the file ends in the middle of a UTF-16 character",
		"\xFF\xFE\x3D\xD8a\x00":                 "line 1: 0xD83D is not a character in UTF-16",
		"\xFF\xFE\x00\x00\x00\x00\x11\x00":      "line 1: 0x110000 is not a character in UTF-32",
		"#!/bin/py\n# coding: big5\n'\xA4\xA4'": `line 2: the encoding "big5" is not supported`,
		"# coding: GBK\r\n\xD6\xD0\r\n\xD6'":    "line 3: the text is not valid GBK",
		"# coding: cp1252\n\n'\x81'":            "line 3: byte 0x81 is not valid cp1252",
		"# coding: utf-8\n'\xE9'":               "line 2: byte 0xE9 is not valid UTF-8",
		"x = 1\n# coding: latin-1\n'\xE9'":      "line 3: byte 0xE9 is not valid UTF-8",
	} {
		_, err := DecodePython([]byte(file))
		require.ErrorAs(t, err, new(*Error), "%q", file)
		assert.ErrorContains(t, err, want)
	}
}

func TestCodingLine(t *testing.T) {
	for file, want := range map[string]string{
		"# -*- coding: latin-1 -*-\r\n\xE9":                 "é",
		"#!/bin/py\n# vim: fileencoding=Windows-1252\n\x80": "€",
		"\n# coding=KOI8_R\n\xC4\xC1":                       "да",
		"# coding: iso-8859-15\n\xA4\x85":                   "€\u0085",
		"# coding: Shift_JIS\r\n\x95\x5C\x81\x60":           "表〜",
		"# -*- coding: euc-kr-unix -*-\n\xC7\xD1":           "한",
		"# coding: big5\nascii":                             "ascii",
		"\uFEFF# coding: latin-1\né":                        "é",
		"é\uFFFD":                                           "é\uFFFD",
		"":                                                  "",
	} {
		text, err := DecodePython([]byte(file))
		require.NoError(t, err, "%q", file)
		assert.Equal(t, want, text[strings.LastIndex(text, "\n")+1:])
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\n", "\xFF\xFEa\x00", "a\x00b\x00", "\x00\x00\xFE\xFF\x00\x00\x00a", "# coding: l1\n\xE9", "# coding: sjis\n\x95\x5C"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if source, err := DecodePython(data); err == nil {
			assert.True(t, utf8.ValidString(source))
		}
		text, format, err := DecodeFormat(data)
		if err != nil {
			return
		}
		assert.True(t, utf8.ValidString(text))
		assert.NotContains(t, text, "\r")
		format.marked = true // without a mark, changed line ends can hide that it is UTF-16
		again, err := Decode(format.Encode(text))
		require.NoError(t, err)
		assert.Equal(t, text, again)
	})
}
