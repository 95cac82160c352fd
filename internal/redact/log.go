package redact

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
)

// Handler returns a handler that masks messages, keys and values before next
// sees them. Attributes given to With are masked of the secrets known then.
func (r *Redactor) Handler(next slog.Handler) slog.Handler { return handler{r, next} }

type handler struct {
	redactor *Redactor
	next     slog.Handler
}

func (h handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

func (h handler) Handle(ctx context.Context, record slog.Record) error {
	masked := slog.NewRecord(record.Time, record.Level, h.redactor.Mask(record.Message), record.PC)
	record.Attrs(func(attr slog.Attr) bool {
		masked.AddAttrs(h.attr(attr))
		return true
	})
	return h.next.Handle(ctx, masked)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.redactor, h.next.WithAttrs(h.attrs(attrs))}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.redactor, h.next.WithGroup(h.redactor.Mask(name))}
}

func (h handler) attrs(attrs []slog.Attr) []slog.Attr {
	masked := make([]slog.Attr, len(attrs))
	for i, attr := range attrs {
		masked[i] = h.attr(attr)
	}
	return masked
}

func (h handler) attr(attr slog.Attr) slog.Attr {
	value := attr.Value.Resolve()
	switch value.Kind() {
	case slog.KindGroup:
		value = slog.GroupValue(h.attrs(value.Group())...)
	case slog.KindString:
		value = slog.StringValue(h.redactor.Mask(value.String()))
	case slog.KindAny:
		value = h.other(value)
	}
	return slog.Attr{Key: h.redactor.Mask(attr.Key), Value: value}
}

// other keeps a value's type unless some handler would print a secret from it.
func (h handler) other(value slog.Value) slog.Value {
	var printed []string
	switch v := value.Any().(type) {
	case []byte:
		printed = []string{string(v)}
	case error:
		printed = []string{fmt.Sprintf("%+v", v)}
	default:
		encoded, _ := json.Marshal(v) // what cannot be encoded cannot leak that way
		printed = []string{fmt.Sprintf("%+v", v), string(encoded)}
	}
	for _, text := range printed {
		if masked := h.redactor.Mask(text); masked != text {
			return slog.StringValue(masked)
		}
	}
	return value
}
