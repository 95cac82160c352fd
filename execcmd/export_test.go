package execcmd

import "time"

// SetRealWaits shortens the waits that a virtual clock cannot skip.
func (c *Command) SetRealWaits(d time.Duration) { c.patience, c.shutdownStep = d, d }
