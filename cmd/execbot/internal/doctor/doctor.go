// Package doctor checks what the bot needs before it is started.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/execbot/execbot/cmd/execbot/internal/bot"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/internal/redact"
)

type exam struct {
	cfg     *config.Config
	out     io.Writer
	secrets *redact.Redactor
	failed  bool
}

// Examine prints a line for each check, and reports whether none failed.
func Examine(ctx context.Context, call *cli.Call, given *settings.Flags) bool {
	e := &exam{out: call.Stdout, secrets: redact.New()}
	cfg, err := given.Read(call)
	if !e.check("settings", err, "%s", cmp.Or(given.Resolve(call), "no file; variables, flags and defaults")) {
		return false
	}
	e.cfg, e.secrets, cfg.Sandbox.Progress = cfg, bot.Secrets(cfg), call.Stderr
	for _, warning := range cfg.Warnings {
		e.warn("settings", "%s", warning)
	}
	e.folders()
	e.runtime(ctx)
	e.discord(ctx)
	return !e.failed
}

// check prints err, or else the good news, and reports whether it was good.
func (e *exam) check(subject string, err error, format string, args ...any) bool {
	if err != nil {
		e.failed = true
		e.print("FAIL", subject, err.Error())
	} else {
		e.print("ok", subject, fmt.Sprintf(format, args...))
	}
	return err == nil
}

func (e *exam) warn(subject, format string, args ...any) {
	e.print("warn", subject, fmt.Sprintf(format, args...))
}

func (e *exam) print(verdict, subject, text string) {
	for line := range strings.SplitSeq(terminal.Escape(e.secrets.Mask(text)), "\n") {
		fmt.Fprintf(e.out, "%-5s%-11s%s\n", verdict, subject, line)
	}
}
