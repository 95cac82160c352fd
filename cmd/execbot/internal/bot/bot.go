// Package bot is the ready-made bot: the exec command, and nothing else, on Discord.
package bot

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/execbot/execbot/cmd/execbot/internal/gateway"
	"github.com/execbot/execbot/cmd/execbot/internal/monitor"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/version"
	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

// errSignal is the cause of a stop that was asked for.
var errSignal = errors.New("told to stop")

type bot struct {
	cfg      *config.Config
	logger   *slog.Logger
	engine   atomic.Pointer[sandbox.Engine] // nil while the runtime is being prepared
	requests monitor.Requests
	fleet    gateway.Fleet
}

// Serve runs the bot until a signal comes or Discord refuses it. After a signal, commands have
// cfg.ShutdownTimeout to finish; a second signal cuts that short.
func Serve(cfg *config.Config, logger *slog.Logger, signals <-chan os.Signal) error {
	b := &bot{cfg: cfg, logger: logger, fleet: gateway.Fleet{Config: cfg, Logger: logger}}
	serving, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	patient, hurry := context.WithCancel(context.Background())
	defer hurry()
	go func() {
		for _, next := range []func(){func() { stop(errSignal) }, hurry} {
			select {
			case <-signals:
				next()
			case <-patient.Done():
			}
		}
	}()
	if err := b.serve(serving, patient, stop); !errors.Is(context.Cause(serving), errSignal) {
		return err
	}
	logger.Info("stopped")
	return nil
}

func (b *bot) serve(serving, patient context.Context, stop context.CancelCauseFunc) error {
	cfg := b.cfg
	b.logger.Info("starting", "version", version.String())
	if cfg.Log.AuditFile != "" {
		if err := CheckAuditFile(cfg.Log.AuditFile); err != nil {
			return err
		}
	}
	if cfg.Command.RecordDir != "" {
		if err := settings.CheckWritable(cfg.Command.RecordDir); err != nil {
			b.logger.Warn("cannot write to record.dir, so sessions will not be recorded", "error", err)
		}
	}
	stopMonitor, err := monitor.Monitor{
		Version: version.String(), Engine: b.stats, Shards: b.fleet.Status, Requests: &b.requests,
		Stopping: func() bool { return serving.Err() != nil },
	}.Serve(cfg.Monitor, b.logger)
	if err != nil {
		return err
	}
	defer stopMonitor()

	cfg.Sandbox.Logger, cfg.Sandbox.Progress = b.logger, progressLog{b.logger}
	cfg.Sandbox.Background = true
	engine, release, err := settings.Engine(serving, cfg)
	if err != nil {
		return err
	}
	defer release()
	b.engine.Store(engine)
	if err := awaitPython(serving, engine, stop); err != nil {
		return err
	}
	cfg.Command.Logger, cfg.Command.Audit, cfg.Command.Globals = b.logger, b.audit, Globals(b.logger)
	command, err := execcmd.New(engine, cfg.Command)
	if err != nil {
		return err
	}

	// The gateway outlasts serving, since a command may be waiting for a message.
	connected, disconnect := context.WithCancel(context.Background())
	closed := make(chan struct{})
	b.fleet.Attach = command.Attach
	go func() {
		defer close(closed)
		b.fleet.Run(connected, stop)
	}()
	go b.logOwners(serving, command)

	<-serving.Done()
	b.drain(patient, command, errors.Is(context.Cause(serving), errSignal))
	disconnect()
	<-closed
	return context.Cause(serving)
}

// awaitPython waits briefly for the runtime. That is long enough for a start from the cache, and
// for a quick failure, which must not use up one of the day's logins at each restart. After a later
// failure it calls stop.
func awaitPython(ctx context.Context, engine *sandbox.Engine, stop context.CancelCauseFunc) error {
	go func() {
		if err := engine.Ready(ctx); err != nil {
			stop(err)
		}
	}()
	briefly, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	if err := engine.Ready(briefly); err != briefly.Err() {
		return err
	}
	return context.Cause(ctx)
}

func (b *bot) drain(patient context.Context, command *execcmd.Command, askedFor bool) {
	timeout := max(b.cfg.ShutdownTimeout, 0)
	if !askedFor {
		timeout = 0
	}
	b.logger.Info("stopping", "commands", b.stats().Commands, "timeout", timeout)
	ctx, cancel := context.WithTimeout(patient, timeout)
	defer cancel()
	if command.Shutdown(ctx) != nil {
		b.logger.Warn("cancelled the commands that were still running")
	}
}

func (b *bot) stats() sandbox.Stats {
	if engine := b.engine.Load(); engine != nil {
		return engine.Stats()
	}
	return sandbox.Stats{Python: sandbox.DescribeRuntime(b.cfg.Sandbox).Python}
}

func (b *bot) audit(event execcmd.AuditEvent) {
	b.requests.Count(event)
	if b.cfg.Log.AuditFile == "" {
		return
	}
	if err := auditFile(b.cfg.Log.AuditFile).record(event); err != nil {
		b.logger.Error(err.Error())
	}
}

func (b *bot) logOwners(ctx context.Context, command *execcmd.Command) {
	if owners, err := command.Owners(ctx, gateway.NewSession(b.cfg)); err == nil {
		b.logger.Info("who may run code", "owners", owners, "roles", b.cfg.Command.Roles, "public", b.cfg.Command.Public.Enabled)
	}
}
