package sandbox

import (
	"context"
	"fmt"

	"github.com/execbot/execbot/sandbox/internal/machine"
)

// Ready waits until the runtime is prepared, and returns the error if that has
// failed. Without Config.Background it returns nil at once.
func (e *Engine) Ready(ctx context.Context) error {
	if e.preparing() {
		select {
		case <-e.prepared:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return e.prepareErr
}

func (e *Engine) preparing() bool {
	select {
	case <-e.prepared:
		return false
	default:
		return true
	}
}

// prepareInBackground outlives the call of New, so only Close can stop it.
func (e *Engine) prepareInBackground(ctx context.Context) {
	ctx, e.stopPreparing = context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		if e.prepare(ctx); e.prepareErr != nil && ctx.Err() == nil {
			e.cfg.Logger.Error("Python could not be prepared, so no command can run", "error", e.prepareErr)
		}
	}()
}

// prepare loads the runtime, and sets either prepareErr or the fields that need the runtime.
func (e *Engine) prepare(ctx context.Context) {
	defer close(e.prepared)
	if err := e.openImage(ctx); err != nil {
		e.prepareErr = fmt.Errorf("sandbox: %w", err)
		return
	}
	e.pool = e.newPool(e.image.New)
}

func (e *Engine) openImage(ctx context.Context) (err error) {
	if e.image, err = machine.Open(ctx, e.cfg.runtimeSource()); err != nil {
		return err
	}
	if least, limits := e.image.MinMemory(), e.cfg.Limits; limits.Memory < least {
		err = fmt.Errorf("%s is too low: the interpreter needs %d MiB", limits.describe(LimitMemory), (least+1<<20-1)>>20)
	} else if e.cfg.Packages != nil {
		e.packages, err = e.image.NewPackageMount(e.cfg.Packages)
	}
	if err != nil {
		e.image.Close()
	}
	return err
}
