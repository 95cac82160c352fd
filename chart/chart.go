// Package chart draws the charts that Python code makes with plot.line, bar,
// hist, scatter and pie. It is a package of its own so that a bot without charts
// links neither the drawing library nor its fonts. To switch charts on:
//
//	engine, err := sandbox.New(ctx, sandbox.Config{Charts: chart.New()})
package chart

import (
	"bytes"
	"context"
	"fmt"
	"image/png"
)

// Drawer draws charts as PNG images. It draws one at a time, so all the
// sessions that share it together take one core and one image's memory.
// Its methods may be called from any goroutine.
type Drawer struct {
	semaphore chan struct{}
}

// New returns a Drawer. It loads its fonts when it first draws.
func New() *Drawer { return &Drawer{semaphore: make(chan struct{}, 1)} }

// Draw implements sandbox.ChartDrawer. It treats description as untrusted, and
// refuses one that is too large to draw quickly. mask may be nil.
func (d *Drawer) Draw(ctx context.Context, description []byte, mask func(string) string) (image []byte, key string, err error) {
	select {
	case d.semaphore <- struct{}{}:
		defer func() { <-d.semaphore }()
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return nil, "", err
	}
	s, err := parseSpec(description)
	if err != nil {
		return nil, "", err
	}
	f := newFigure(s, mask)
	if err := f.draw(); err != nil {
		return nil, "", err
	}
	var out bytes.Buffer
	if err := png.Encode(&out, f.canvas.image); err != nil {
		return nil, "", fmt.Errorf("encoding the image: %w", err)
	}
	return out.Bytes(), f.labels.key(), nil
}
