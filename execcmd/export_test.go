package execcmd

import (
	"context"
	"time"
)

// SetRealWaits shortens the waits that a virtual clock cannot skip.
func (c *Command) SetRealWaits(d time.Duration) { c.firstResponseWait, c.shutdownStep = d, d }

// NeverSkipEvents keeps a loaded machine from passing for a lost event.
func (c *Command) NeverSkipEvents() { c.eventOrderWait = time.Hour }

// WaitForTasks waits for the work that a shutdown with shortened waits has left unwinding.
func (c *Command) WaitForTasks(ctx context.Context) bool { return c.tasks.Wait(ctx) }

// SetQueryTimeout shortens the wait of a chat command for a busy interpreter.
func (c *Command) SetQueryTimeout(d time.Duration) { c.queryTimeout = d }
