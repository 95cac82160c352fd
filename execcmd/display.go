package execcmd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/page"
)

const (
	outputName = "output.txt"
	// labelRoom is kept free on each page for " · page 12345/12345 (the line goes on)".
	labelRoom = 40
	// maxStatusAndRemarks bounds the text under the code block, so that a page
	// always has room for some output.
	maxStatusAndRemarks = 1500
)

// display is the final content of a message: output in a code block, and under it
// a status line and remarks. The output may be any text. The status and the remarks
// are Markdown, so text from users must be escaped before it goes there.
type display struct {
	// output is what the pages show, and written is the same output as the code
	// wrote it, for output.txt. Both are masked.
	output, written string
	// tables are the parts of output whose header each page repeats.
	tables []string
	status string
	// remarks are what the bot has to say about the session or the reply. notes
	// are about the code, and are left out if there is no room for them.
	remarks, notes []string
	files          []outbox.File
	// fromEnd opens the last page, where the traceback is.
	fromEnd bool
}

// layout is a display laid out in pages.
type layout struct {
	format          page.Format
	pages           []string
	status, remarks string
}

// layOut returns the pages and files of d, less what trouble says that Discord has refused.
func (d display) layOut(format page.Format, trouble outbox.Fallback, channelID string) (*layout, []outbox.File) {
	remarks, files := slices.Clone(d.remarks), d.files
	if trouble.Moved {
		remarks = append(remarks, fmt.Sprintf("This could not be shown in <#%s>.", channelID))
	}
	if trouble.NoFiles {
		if files = nil; len(d.files) > 0 {
			remarks = append(remarks, "Discord would not take "+listFiles(d.files)+" here.")
		}
	}
	l := d.newLayout(format, remarks, 0)
	switch {
	case len(l.pages) <= 1:
		return l, files
	case trouble.NoFiles || len(d.written) > maxFileSize:
		remarks = append(remarks, "The whole output could not be attached; the pages have all of it.")
	default:
		files = slices.Insert(slices.Clone(files), 0, outbox.File{Name: outputName, Data: []byte(d.written)})
	}
	return d.newLayout(format, remarks, labelRoom), files
}

// newLayout splits the output into pages, each of which keeps reserved characters free.
func (d display) newLayout(format page.Format, remarks []string, reserved int) *layout {
	l := &layout{format: format, status: fmt.Sprintf("%.*s", maxStatusAndRemarks, d.status)}
	if len(remarks) > 0 {
		l.remarks = fmt.Sprintf("%.*s", maxStatusAndRemarks-utf8.RuneCountInString(l.status), "\n"+strings.Join(remarks, "\n"))
	}
	for _, note := range d.notes {
		// A note is never cut here, since that could leave its inline code open.
		if utf8.RuneCountInString(l.status+l.remarks+"\n"+note) <= maxStatusAndRemarks {
			l.remarks += "\n" + note
		}
	}
	output := d.output
	if reserved == 0 {
		// The caller only asks whether the output fits on one page, and its start tells that.
		output = output[:min(len(output), 2*utf8.UTFMax*page.MessageLimit)]
	}
	l.pages = format.Split(output, page.MessageLimit-reserved-utf8.RuneCountInString("\n"+l.status+l.remarks), d.tables...)
	return l
}

// body returns page n, counted from 0. Its buttons' IDs start with buttonID.
func (l *layout) body(n int, buttonID string) outbox.Body {
	switch len(l.pages) {
	case 0:
		return outbox.Body{Content: l.status + l.remarks}
	case 1:
		return outbox.Body{Content: l.format.Block(l.pages[0]) + "\n" + l.status + l.remarks}
	}
	last := len(l.pages) - 1
	n = min(max(n, 0), last)
	label := fmt.Sprintf(" · page %d/%d", n+1, last+1)
	if n < last && !strings.HasSuffix(l.pages[n], "\n") {
		label += " (the line goes on)"
	}
	button := func(label string, to int) discordgo.Button {
		to = min(max(to, 0), last)
		return discordgo.Button{
			Label: label, Style: discordgo.SecondaryButton, Disabled: to == n,
			CustomID: buttonID + ":" + strings.ToLower(label) + ":" + strconv.Itoa(to),
		}
	}
	return outbox.Body{
		Content: l.format.Block(l.pages[n]) + "\n" + l.status + label + l.remarks,
		Buttons: []discordgo.Button{button("First", 0), button("Previous", n-1), button("Next", n+1), button("Last", last)},
	}
}
