package execcmd

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/internal/ansi"
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/sandbox"
)

// formatter puts results and users' text into words for Discord, with secrets masked.
type formatter struct {
	secrets *redact.Redactor
	command string // the prefix and name, such as "!exec"
	pages   page.Format
}

func newFormatter(config Config, secrets *redact.Redactor) formatter {
	f := formatter{secrets: secrets, command: config.Prefix + config.Name, pages: page.Rich}
	if config.PlainDisplay {
		f.pages = page.Plain
	}
	return f
}

// shown returns what people see of masked output. It is masked a second time,
// since redrawing a line can put the parts of a secret together.
func (f formatter) shown(masked string) string {
	if f.pages == page.Plain {
		return masked
	}
	if rendered := ansi.Render(masked); rendered != masked {
		// A placeholder may have replaced the end of a colour, which the second Render puts back.
		return ansi.Render(f.secrets.Mask(rendered))
	}
	return masked
}

// displayText returns the display of masked output under a status line.
func (f formatter) displayText(status, masked string) display {
	return display{status: status, output: f.shown(masked), written: masked}
}

// displayResult puts a command's result into words, masked.
func (f formatter) displayResult(result sandbox.Result) display {
	mask := f.secrets.Mask
	failure, failed := result.Err.(*sandbox.Error)
	if failed {
		mask = f.secrets.MaskCut // the code may have been stopped in the middle of a secret
	}
	d := f.displayText(statusLine(result), mask(result.Output))
	if result.Display != "" {
		d.output = f.shown(mask(result.Display))
	}
	for _, table := range result.Tables {
		d.tables = append(d.tables, f.secrets.Mask(table))
	}
	if failed && (failure.Status != sandbox.StatusExit || failure.Message != "") {
		report := f.secrets.Mask(failure.Report())
		d.output, d.written, d.fromEnd = onNewLine(d.output, f.shown(report)), onNewLine(d.written, report), true
	}
	d.files, d.remarks = f.attachable(result.Files, maxUploadSize-min(len(d.written), maxFileSize))
	if d.output == "" && len(result.Files) == 0 {
		d.status += " · no output"
	}
	if result.Tasks > 0 {
		d.status += " · " + count(result.Tasks, "task") + " still running"
	}
	d.remarks, d.notes = append(f.sessionRemarks(result), d.remarks...), f.notes(result.Notes...)
	return d
}

// notes returns the lines that show notes. The plain display has none.
func (f formatter) notes(texts ...string) (lines []string) {
	const longest = 300
	if f.pages == page.Plain {
		return nil
	}
	for _, text := range texts {
		// Putting a note on one line can join the words of a secret, so it is masked again.
		oneLine := strings.Join(strings.Fields(f.secrets.Mask(text)), " ")
		lines = append(lines, "💡 "+page.Prose(f.secrets.Mask(oneLine), longest))
	}
	return lines
}

// onNewLine returns text followed by more, which starts a line of its own.
func onNewLine(text, more string) string {
	if text != "" && more != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	return text + more
}

// sessionRemarks say what has become of the session's variables.
func (f formatter) sessionRemarks(result sandbox.Result) (remarks []string) {
	if result.Notice != "" {
		remarks = append(remarks, strings.ReplaceAll(page.Line(f.secrets.Mask(result.Notice), 300), "`", "'"))
	}
	if result.Reset {
		remarks = append(remarks, "The session was reset: its variables are gone.")
	}
	return remarks
}

// quote makes someone's text safe to use in a status line.
func (f formatter) quote(text string) string { return page.Inline(f.secrets.Mask(text)) }

func statusLine(result sandbox.Result) string {
	words := map[sandbox.Status]string{
		sandbox.StatusOK:        "✅ Done in ",
		sandbox.StatusError:     "❌ Failed after ",
		sandbox.StatusExit:      "🚪 Exited after ",
		sandbox.StatusTimeout:   "⌛ Timed out after ",
		sandbox.StatusCancelled: "🛑 Cancelled after ",
		sandbox.StatusLimit:     "⛔ Stopped by a limit after ",
	}
	return words[result.Status] + formatDuration(result.Duration)
}

// formatDuration writes a duration to the precision that a person cares about.
func formatDuration(d time.Duration) string {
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

func byteSize(n int64) string {
	switch {
	case n < 1<<10:
		return count(int(n), "byte")
	case n < 1<<20:
		return fmt.Sprintf("%.4g KiB", float64(n)/(1<<10))
	case n < 1<<30:
		return fmt.Sprintf("%.4g MiB", float64(n)/(1<<20))
	}
	return fmt.Sprintf("%.4g GiB", float64(n)/(1<<30))
}

// usage returns, as inline code, what to type to give the command this text.
func (f formatter) usage(rest string) string {
	return f.quote(f.command + " " + rest)
}

// table aligns rows of cells. Each cell is masked first and shortened after, so
// that no part of a secret is left.
func (f formatter) table(rows [][]string) string {
	var out strings.Builder
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = page.Line(f.secrets.Mask(cell), 120)
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	w.Flush()
	return out.String()
}
