package textfile

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// eastAsian is a multi-byte encoding. Go has the variants that Windows and browsers use, in which
// a few codes mean other characters than in Python's codec of the same name.
type eastAsian struct {
	encoding.Encoding
	corrections []string // pairs: Go's character, then Python's
}

// findEastAsian finds an encoding by a name that encodingKey has normalised. Big5 is left out,
// because Go's and Python's differ in hundreds of characters.
func findEastAsian(key string) (eastAsian, bool) {
	jis := []string{"\uFF5E", "\u301C", "\u2225", "\u2016", "\uFF0D", "\u2212", "\uFFE0", "\u00A2", "\uFFE1", "\u00A3", "\uFFE2", "\u00AC"}
	switch key {
	case "gbk", "cp936", "ms936", "936":
		return eastAsian{simplifiedchinese.GBK, nil}, true
	case "gb2312", "euccn", "chinese":
		return eastAsian{simplifiedchinese.GBK, []string{"\u00B7", "\u30FB", "\u2014", "\u2015"}}, true
	case "gb18030":
		return eastAsian{simplifiedchinese.GB18030, nil}, true
	case "shiftjis", "sjis", "csshiftjis":
		return eastAsian{japanese.ShiftJIS, jis}, true
	case "cp932", "ms932", "mskanji", "cp31j", "932":
		return eastAsian{japanese.ShiftJIS, nil}, true
	case "eucjp", "ujis":
		return eastAsian{japanese.EUCJP, jis}, true
	case "euckr", "korean", "ksc5601", "ksc56011987", "ksx1001":
		// Python joins the letters after a Hangul filler into one syllable. Go does not, so refuse it.
		return eastAsian{korean.EUCKR, []string{"\u3164", string(utf8.RuneError)}}, true
	case "cp949", "ms949", "uhc", "949":
		return eastAsian{korean.EUCKR, nil}, true
	}
	return eastAsian{}, false
}

// decode returns the text of raw. name is the encoding as the file spells it.
func (e eastAsian) decode(raw, name string) (string, error) {
	text, _ := e.NewDecoder().String(raw) // invalid bytes become utf8.RuneError
	text = strings.NewReplacer(e.corrections...).Replace(text)
	if before, _, invalid := strings.Cut(text, string(utf8.RuneError)); invalid {
		return "", errorAfter(before, "the text is not valid %s", name)
	}
	return text, nil
}
