package transform

import (
	"regexp"
	"strings"
)

const (
	lineQuote = "> "
	// restQuote makes Discord quote the rest of the message. It is also Python's prompt.
	restQuote = ">>> "
)

var (
	promptLine = regexp.MustCompile(`(?m)^[ \t]*(?:>>>|\.\.\.)`)
	// codeLine matches a line that is more likely a statement than the output of one.
	codeLine = regexp.MustCompile(`(?m)^[ \t]*(?:[a-z_][\w.]*(?:[(\[]| *=)|(?:await|import|return) )`)
)

// unquote removes the marks of a Discord quote that starts the message or has a fence in it.
// Other lines that start with ">" are left alone, because they may be part of the code.
func unquote(text string) string {
	start := strings.TrimLeft(text, " \n")
	if rest, ok := strings.CutPrefix(start, restQuote); ok {
		if _, later, _ := strings.Cut(rest, "\n"); !promptLine.MatchString(later) && codeLine.MatchString(later) && !strings.Contains(later, "Traceback (") {
			return rest
		}
		return text // The rewriter removes prompts, and the output between them.
	}
	if strings.HasPrefix(start, lineQuote) {
		text = start
	} else if !strings.Contains(text, "\n"+lineQuote) || isRaw(text) {
		return text
	}
	var out strings.Builder
	inFence := false
	for rest := text; rest != ""; {
		quoted, size := leadingQuote(rest)
		if size == 0 {
			size = len(rest)
			if end := strings.IndexByte(rest, '\n'); end >= 0 {
				size = end + 1
			}
		}
		if quoted != "" && (len(rest) == len(text) || (!inFence && strings.Contains(quoted, fence))) {
			out.WriteString(quoted)
		} else {
			out.WriteString(rest[:size])
		}
		inFence = inFence != (strings.Count(rest[:size], fence)%2 == 1)
		rest = rest[size:]
	}
	return out.String()
}

// leadingQuote returns the quoted lines that text starts with, without their marks, and how many
// bytes of text they are.
func leadingQuote(text string) (quoted string, size int) {
	var out strings.Builder
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, lineQuote) && strings.TrimSuffix(line, "\n") != ">" {
			break
		}
		out.WriteString(strings.TrimPrefix(line[1:], " "))
		size += len(line)
	}
	return out.String(), size
}
