// Package monitor serves the bot's health and metrics over HTTP.
package monitor

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/execbot/execbot/cmd/execbot/internal/gateway"
	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/sandbox"
)

// Monitor says where the figures come from.
type Monitor struct {
	Version  string
	Engine   func() sandbox.Stats
	Shards   func() []gateway.Status
	Stopping func() bool
	Requests *Requests
}

// Serve starts the endpoints that cfg switches on, if any.
func (m Monitor) Serve(cfg config.Monitor, logger *slog.Logger) (stop func(), err error) {
	if !cfg.Health && !cfg.Metrics {
		return func() {}, nil
	}
	routes := http.NewServeMux()
	if cfg.Health {
		routes.HandleFunc("GET /healthz", m.health)
		routes.HandleFunc("GET /livez", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	}
	if cfg.Metrics {
		routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
			_, _ = io.WriteString(w, m.metrics())
		})
	}
	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return nil, fmt.Errorf("cannot serve on monitor.listen: %w", err)
	}
	server := &http.Server{
		Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		MaxHeaderBytes: 16 << 10, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	go server.Serve(listener)
	logger.Info("monitoring", "address", listener.Addr().String(), "health", cfg.Health, "metrics", cfg.Metrics)
	return func() { server.Close() }, nil
}

func (m Monitor) health(w http.ResponseWriter, _ *http.Request) {
	problem := ""
	shards := m.Shards()
	for _, shard := range shards {
		if !shard.Connected && problem == "" {
			problem = fmt.Sprintf("shard %d is not connected", shard.ID)
		}
	}
	switch {
	case m.Stopping():
		problem = "stopping"
	case len(shards) == 0:
		problem = "starting"
	case problem == "":
		fmt.Fprintln(w, "ok")
		return
	}
	http.Error(w, problem, http.StatusServiceUnavailable)
}
