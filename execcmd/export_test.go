package execcmd

import "time"

// SetRealWaits shortens the waits that a virtual clock cannot skip.
func (c *Command) SetRealWaits(d time.Duration) { c.patience, c.shutdownStep = d, d }

// NeverSkipEvents keeps a loaded machine from passing for a lost event.
func (c *Command) NeverSkipEvents() { c.eventPatience = time.Hour }
