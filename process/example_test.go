package process_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/execbot/execbot/process"
	"github.com/execbot/execbot/sandbox"
)

func Example() {
	logs := process.NewLogs(slog.NewTextHandler(io.Discard, nil), process.LogsConfig{})
	slog.New(logs).Warn("cannot connect", "url", "postgres://bot:hunter2@db/karma")

	session := engine.NewSession(sandbox.SessionConfig{Globals: map[string]any{"process": process.New(process.Config{Logs: logs})}})
	defer session.Close()
	result, _ := session.Run(context.Background(), `process.logs(level="warn")[0].attrs["url"]`, sandbox.Options{})
	fmt.Print(result.Output)
	// Output: postgres://bot:[masked]@db/karma
}
