package execcmd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/sandbox"
)

const (
	outputName = "output.txt"
	// labelRoom is kept free on each page for " · page 12345/12345 (the line goes on)".
	labelRoom = 40
	// maxFoot leaves a page room for some output, however much there is to remark.
	maxFoot = 1500
)

// display is a message at rest: output in a code block, and under it a status
// line and remarks. Only the output may hold text that is not escaped.
type display struct {
	output  string // masked
	status  string
	remarks []string
	files   []outbox.File
	// fromEnd opens the last page, where the traceback is.
	fromEnd bool
}

// book is a display laid out in pages.
type book struct {
	pages           []string
	status, remarks string
}

// layOut returns the pages and files of d, as far as trouble allows.
func (d display) layOut(trouble outbox.Fallback, channelID string) (*book, []outbox.File) {
	remarks, files := slices.Clone(d.remarks), d.files
	if trouble.Moved {
		remarks = append(remarks, fmt.Sprintf("This could not be shown in <#%s>.", channelID))
	}
	if trouble.NoFiles {
		if files = nil; len(d.files) > 0 {
			remarks = append(remarks, "Discord would not take "+listFiles(d.files)+" here.")
		}
	}
	b := newBook(d.output, d.status, remarks, 0)
	switch {
	case len(b.pages) <= 1:
		return b, files
	case trouble.NoFiles || len(d.output) > maxFileSize:
		remarks = append(remarks, "The whole output could not be attached; the pages have all of it.")
	default:
		files = slices.Insert(slices.Clone(files), 0, outbox.File{Name: outputName, Data: []byte(d.output)})
	}
	return newBook(d.output, d.status, remarks, labelRoom), files
}

func newBook(output, status string, remarks []string, reserved int) *book {
	b := &book{status: fmt.Sprintf("%.*s", maxFoot, status)}
	if len(remarks) > 0 {
		b.remarks = fmt.Sprintf("%.*s", maxFoot-utf8.RuneCountInString(b.status), "\n"+strings.Join(remarks, "\n"))
	}
	if reserved == 0 {
		// Only whether it fits matters, so spare splitting all of it twice.
		output = output[:min(len(output), 2*utf8.UTFMax*page.MessageLimit)]
	}
	b.pages = page.Split(output, page.MessageLimit-reserved-utf8.RuneCountInString("\n"+b.status+b.remarks))
	return b
}

// body returns page n, counted from 0. Its buttons' IDs start with buttonID.
func (b *book) body(n int, buttonID string) outbox.Body {
	switch len(b.pages) {
	case 0:
		return outbox.Body{Content: b.status + b.remarks}
	case 1:
		return outbox.Body{Content: page.Block(b.pages[0]) + "\n" + b.status + b.remarks}
	}
	last := len(b.pages) - 1
	n = min(max(n, 0), last)
	label := fmt.Sprintf(" · page %d/%d", n+1, last+1)
	if n < last && !strings.HasSuffix(b.pages[n], "\n") {
		label += " (the line goes on)"
	}
	turn := func(label string, to int) discordgo.Button {
		to = min(max(to, 0), last)
		return discordgo.Button{
			Label: label, Style: discordgo.SecondaryButton, Disabled: to == n,
			CustomID: buttonID + ":" + strings.ToLower(label) + ":" + strconv.Itoa(to),
		}
	}
	return outbox.Body{
		Content: page.Block(b.pages[n]) + "\n" + b.status + label + b.remarks,
		Buttons: []discordgo.Button{turn("First", 0), turn("Previous", n-1), turn("Next", n+1), turn("Last", last)},
	}
}

// displayResult puts a command's result into words, masked.
func (c *Command) displayResult(result sandbox.Result) display {
	d := display{status: statusLine(result), output: c.secrets.Mask(result.Output)}
	if failure, ok := result.Err.(*sandbox.Error); ok {
		d.output = c.secrets.MaskCut(result.Output) // it may have been stopped in mid-secret
		if failure.Status != sandbox.StatusExit || failure.Message != "" {
			if d.output != "" && !strings.HasSuffix(d.output, "\n") {
				d.output += "\n"
			}
			d.output, d.fromEnd = d.output+c.secrets.Mask(failure.Report()), true
		}
	}
	d.files, d.remarks = c.attachable(result.Files, maxUploadSize-min(len(d.output), maxFileSize))
	if d.output == "" && len(result.Files) == 0 {
		d.status += " · no output"
	}
	if result.Tasks > 0 {
		d.status += " · " + count(result.Tasks, "task") + " still running"
	}
	d.remarks = append(c.sessionRemarks(result), d.remarks...)
	return d
}

// sessionRemarks say what has become of the session's variables.
func (c *Command) sessionRemarks(result sandbox.Result) (remarks []string) {
	if result.Notice != "" {
		remarks = append(remarks, strings.ReplaceAll(page.Line(c.secrets.Mask(result.Notice), 300), "`", "'"))
	}
	if result.Reset {
		remarks = append(remarks, "The session was reset: its variables are gone.")
	}
	return remarks
}

func statusLine(result sandbox.Result) string {
	words := map[sandbox.Status]string{
		sandbox.StatusOK:        "✅ Done in ",
		sandbox.StatusError:     "❌ Failed after ",
		sandbox.StatusExit:      "🚪 Exited after ",
		sandbox.StatusTimeout:   "⌛ Timed out after ",
		sandbox.StatusCancelled: "🛑 Cancelled after ",
		sandbox.StatusLimit:     "⛔ Stopped by a limit after ",
	}
	return words[result.Status] + span(result.Duration)
}

// span words a duration to the precision that a person cares about.
func span(d time.Duration) string {
	switch seconds := int(d.Round(time.Second).Seconds()); {
	case d.Round(time.Millisecond) < time.Second:
		return fmt.Sprintf("%d ms", d.Round(time.Millisecond).Milliseconds())
	case seconds < 60:
		return fmt.Sprintf("%.1f s", d.Seconds())
	case seconds < 3600:
		return fmt.Sprintf("%d min %d s", seconds/60, seconds%60)
	default:
		return fmt.Sprintf("%d h %d min", seconds/3600, seconds/60%60)
	}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// quote makes someone's text safe to use in a status line.
func (c *Command) quote(text string) string { return page.Inline(c.secrets.Mask(text)) }
