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

type checker struct {
	cfg     *config.Config
	out     io.Writer
	secrets *redact.Redactor
	failed  bool
}

// Run prints a line for each check, and reports whether none failed.
func Run(ctx context.Context, call *cli.Call, given *settings.Flags) bool {
	c := &checker{out: call.Stdout, secrets: redact.New()}
	cfg, err := given.Read(call)
	if !c.check("settings", err, "%s", cmp.Or(given.Resolve(call), "no file; variables, flags and defaults")) {
		return false
	}
	c.cfg, c.secrets, cfg.Sandbox.Progress = cfg, bot.Secrets(cfg), call.Stderr
	for _, warning := range cfg.Warnings {
		c.warn("settings", "%s", warning)
	}
	c.folders()
	c.runtime(ctx)
	c.discord(ctx)
	return !c.failed
}

// check prints err, or else the good news, and reports whether it was good.
func (c *checker) check(subject string, err error, format string, args ...any) bool {
	if err != nil {
		c.failed = true
		c.print("FAIL", subject, err.Error())
	} else {
		c.print("ok", subject, fmt.Sprintf(format, args...))
	}
	return err == nil
}

func (c *checker) warn(subject, format string, args ...any) {
	c.print("warn", subject, fmt.Sprintf(format, args...))
}

func (c *checker) print(verdict, subject, text string) {
	for line := range strings.SplitSeq(terminal.Escape(c.secrets.Mask(text)), "\n") {
		fmt.Fprintf(c.out, "%-5s%-11s%s\n", verdict, subject, line)
	}
}
