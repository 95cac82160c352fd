package diskcache

import (
	"context"
	"os"
	"time"
)

// Lock waits until no other process or goroutine holds the named lock. The system frees it if the
// holder dies. A lock only saves work, so where none can be had, Lock succeeds without one.
func (c *Cache) Lock(ctx context.Context, name string) (unlock func(), err error) {
	if c.MakeDir("locks") != nil {
		return func() {}, ctx.Err()
	}
	f, err := os.OpenFile(c.Path("locks/"+name), os.O_RDWR|os.O_CREATE, fileMode)
	if err != nil { // the file may be another user's, and most systems can lock one that is open for reading
		if f, err = os.Open(c.Path("locks/" + name)); err != nil {
			return func() {}, ctx.Err()
		}
	}
	_ = f.Chmod(fileMode)
	const poll, attemptsBeforeLog = 20 * time.Millisecond, 50
	for attempt := 0; heldElsewhere(f); attempt++ {
		if attempt == attemptsBeforeLog {
			c.Logf("waiting for another process to finish its %s step", name)
		}
		select {
		case <-ctx.Done():
			f.Close()
			return nil, ctx.Err()
		case <-time.After(poll):
		}
	}
	return func() { f.Close() }, nil
}
