package execcmd

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/redact"
)

// AuditEvent says who ran what, where, and how it ended. Secrets are masked.
type AuditEvent struct {
	Time   time.Time
	Caller Caller
	// MessageID is the ID of the command's message, or of its interaction.
	MessageID string
	// Via is how it came: "message", "edit", "repl", "slash" or "button".
	Via string
	// Action is "run" for code, else the chat command, such as "reset".
	Action string
	// Code is the code, or the chat command's argument.
	Code string
	// Public marks a run in the public tier.
	Public bool
	// Outcome is OutcomeStarted, OutcomeRefused, or how it ended: a sandbox.Status.
	Outcome string
	// Reason is the error, or why it was refused or stopped.
	Reason string
	// Duration and CPUTime are set when a run ends.
	Duration, CPUTime time.Duration
}

// The outcomes that an AuditEvent has besides those of sandbox.Status.
const (
	// OutcomeStarted is followed by a second event when the run ends.
	OutcomeStarted = "started"
	// OutcomeRefused means that nothing was run.
	OutcomeRefused = "refused"
)

// The values of AuditEvent.Via.
const (
	viaMessage = "message"
	viaEdit    = "edit"
	viaREPL    = "repl"
	viaSlash   = "slash"
	viaButton  = "button"
)

// auditor keeps the audit log.
type auditor struct {
	hook    func(AuditEvent) // Config.Audit, or nil
	tasks   *task.Group
	secrets *redact.Redactor
	logger  *slog.Logger
}

// log completes event from inv, and passes it to the hook and the logger.
func (a auditor) log(inv *invocation, event AuditEvent) {
	defer a.tasks.Recover()
	event.Time, event.Caller, event.MessageID = a.tasks.Now(), inv.caller, inv.to.Origin
	event.Via, event.Action, event.Public = inv.via, a.secrets.Mask(inv.action), inv.public
	event.Code, event.Reason = a.secrets.Mask(inv.text), a.secrets.Mask(event.Reason)
	event.Caller.Roles = slices.Clone(event.Caller.Roles)

	attrs := []slog.Attr{
		slog.String("outcome", event.Outcome), slog.String("action", event.Action), slog.String("via", event.Via),
		slog.String("user", event.Caller.UserID), slog.String("username", event.Caller.Username),
		slog.String("guild", event.Caller.GuildID), slog.String("channel", event.Caller.ChannelID),
		slog.String("message", event.MessageID), slog.Bool("public", event.Public),
	}
	if inv.run != nil && event.Outcome != OutcomeStarted { // the code was logged at the start
		attrs = append(attrs, slog.Duration("duration", event.Duration), slog.Duration("cpu", event.CPUTime))
	} else {
		attrs = append(attrs, slog.String("code", event.Code))
	}
	if event.Reason != "" {
		attrs = append(attrs, slog.String("reason", fmt.Sprintf("%.500s", event.Reason)))
	}
	// Deferred, so that an event is logged after the hook has seen it, and even if the hook panics.
	defer a.logger.LogAttrs(context.Background(), slog.LevelInfo, "exec audit", attrs...)
	if a.hook != nil {
		a.hook(event)
	}
}

func (a auditor) logRefusal(inv *invocation, reason string) {
	a.log(inv, AuditEvent{Outcome: OutcomeRefused, Reason: reason})
}
