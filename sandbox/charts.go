package sandbox

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/execbot/execbot/internal/wire"
)

// ChartDrawer draws the charts that code makes with plot. Package chart has one.
type ChartDrawer interface {
	// Draw turns the description of a chart into a PNG image, passing each label
	// through mask first. key is text to show with the image, and may be empty.
	// The description's format is private to execbot, and comes from guest code.
	Draw(ctx context.Context, description []byte, mask func(string) string) (png []byte, key string, err error)
}

const (
	// drawChartOp is the guest's asynchronous call ("draw_chart", description).
	// The reply is ("drawn", png, key) or ("failed", why).
	drawChartOp = "draw_chart"
	// maxUntrustedCharts bounds the drawing that one command of a stranger's can
	// cause, since drawing does not count as the command's CPU time.
	maxUntrustedCharts = 10
)

// chartCountKey finds, in the context of an untrusted command, the number of charts that it has asked for.
type chartCountKey struct{}

func (s *Session) countingCharts(ctx context.Context) context.Context {
	if !s.cfg.Untrusted {
		return ctx
	}
	return context.WithValue(ctx, chartCountKey{}, new(atomic.Int64))
}

func (in *interpreter) beginChart(ctx context.Context, args []any, done func(reply any)) error {
	var description string
	if err := wire.Scan(args, &description); err != nil {
		return err
	}
	workDone := in.BeginWork()
	go func() {
		defer workDone()
		if png, key, err := in.session.drawChart(ctx, description); err != nil {
			done(wire.Tag("failed", err.Error()))
		} else {
			done(wire.Tag("drawn", png, key))
		}
	}()
	return nil
}

func (s *Session) drawChart(ctx context.Context, description string) (png []byte, key string, err error) {
	drawer := s.engine.cfg.Charts
	if drawer == nil {
		return nil, "", errors.New("this bot has no charts; its author can set sandbox.Config.Charts to chart.New()")
	}
	if count, _ := ctx.Value(chartCountKey{}).(*atomic.Int64); s.cfg.Untrusted && (count == nil || count.Add(1) > maxUntrustedCharts) {
		return nil, "", fmt.Errorf("a command may draw %d charts", maxUntrustedCharts)
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("drawing it panicked: %v", cause)
		}
	}()
	return drawer.Draw(ctx, []byte(description), s.mask)
}
