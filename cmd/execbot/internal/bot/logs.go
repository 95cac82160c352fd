package bot

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/process"
)

// Secrets returns a redactor of cfg's token and secrets.
func Secrets(cfg *config.Config) *redact.Redactor {
	secrets := redact.New(cfg.Command.Secrets...)
	secrets.AddToken(cfg.Token)
	return secrets
}

// NewLogger returns a logger that writes as cfg says, with secrets masked. It keeps its latest
// records for [Globals].
func NewLogger(cfg *config.Config, to io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: cfg.Log.Level}
	var handler slog.Handler = slog.NewTextHandler(to, options)
	if cfg.Log.Format == "json" {
		options.ReplaceAttr = inSeconds
		handler = slog.NewJSONHandler(to, options)
	}
	secrets := append([]string{strings.TrimPrefix(cfg.Token, "Bot ")}, cfg.Command.Secrets...)
	return slog.New(process.NewLogs(Secrets(cfg).Handler(handler), process.LogsConfig{Secrets: secrets}))
}

// Globals returns what the ready-made bot gives Python: its own process, with the logs of a logger
// from [NewLogger].
func Globals(logger *slog.Logger) map[string]any {
	logs, _ := logger.Handler().(*process.Logs)
	return map[string]any{"process": process.New(process.Config{Logs: logs})}
}

// inSeconds gives durations as the audit file does, and not in nanoseconds.
func inSeconds(_ []string, attr slog.Attr) slog.Attr {
	if attr.Value.Kind() == slog.KindDuration {
		return slog.Float64(attr.Key, attr.Value.Duration().Seconds())
	}
	return attr
}

// progressLog turns the engine's lines of progress into records.
type progressLog struct{ logger *slog.Logger }

func (p progressLog) Write(line []byte) (int, error) {
	p.logger.Info(strings.TrimPrefix(strings.TrimSpace(string(line)), "execbot: "))
	return len(line), nil
}

// auditLine is stored data: add keys, but change none.
type auditLine struct {
	Time       time.Time `json:"time"`
	Outcome    string    `json:"outcome"`
	Action     string    `json:"action"`
	Via        string    `json:"via"`
	User       string    `json:"user"`
	Username   string    `json:"username"`
	Guild      string    `json:"guild"`
	Channel    string    `json:"channel"`
	Message    string    `json:"message"`
	Public     bool      `json:"public"`
	Code       string    `json:"code"`
	Reason     string    `json:"reason"`
	Seconds    float64   `json:"seconds"`
	CPUSeconds float64   `json:"cpu_seconds"`
}

// auditFile is opened for each event, so that it can be rotated by renaming it.
type auditFile string

// CheckAuditFile creates the file if need be, and returns an error unless it can be added to.
func CheckAuditFile(name string) error { return auditFile(name).append(nil) }

func (name auditFile) append(data []byte) error {
	file, err := os.OpenFile(string(name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err == nil {
		_, err = file.Write(data)
		if closing := file.Close(); err == nil {
			err = closing
		}
	}
	if err != nil {
		return fmt.Errorf("cannot write log.audit_file: %w", err)
	}
	return nil
}

func (name auditFile) record(e execcmd.AuditEvent) error {
	line, err := json.Marshal(auditLine{
		e.Time.UTC(), e.Outcome, e.Action, e.Via, e.Caller.UserID, e.Caller.Username, e.Caller.GuildID, e.Caller.ChannelID,
		e.MessageID, e.Public, e.Code, e.Reason, e.Duration.Seconds(), e.CPUTime.Seconds(),
	})
	if err != nil {
		return err
	}
	return name.append(append(line, '\n'))
}
