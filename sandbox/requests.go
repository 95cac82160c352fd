package sandbox

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/wire"
)

// request is something other than a command that Go asks of a session.
type request struct {
	handler string
	args    []any
	// value, if set, points to a Go value that is the handler's last argument.
	value *any
	// read is given the result, before the guest runs any further.
	read func(in *interpreter, result any) error
}

// ask makes a request and waits for its answer. When ctx ends, the request is
// withdrawn and ask returns at once, whatever the guest is doing.
func (s *Session) ask(ctx context.Context, r request) error {
	if ctx.Err() != nil {
		return stopped(loop.Cancelled(ctx))
	}
	answered := make(chan error, 1)
	err := s.withInterpreter(ctx, func(in *interpreter) error {
		var values []any
		if r.value != nil {
			encoded, err := in.bridge.Encode(*r.value)
			if in.loop.Reason() != nil {
				return loop.ErrEnded
			}
			if err != nil {
				return err
			}
			values = []any{encoded}
		}
		handler := wire.Tag(r.handler, slices.Concat(r.args, values)...)
		return in.loop.StartRequest(ctx, in.requestSpec(handler, values, func(result any, err error) {
			if err == nil && r.read != nil {
				err = r.read(in, result)
			}
			answered <- err
		}))
	})
	if err != nil {
		return err
	}
	return <-answered
}

// query is ask for handlers that take and give plain data.
func query[T any](ctx context.Context, s *Session, handler string, args ...any) (result T, err error) {
	err = s.ask(ctx, request{
		handler: handler, args: args,
		read: func(_ *interpreter, value any) error { return wire.Scan([]any{value}, &result) },
	})
	return result, err
}

// rows asks for a list of lists, and scans each into the fields of a new T.
func rows[T any](ctx context.Context, s *Session, handler string, fields func(*T) []any) ([]T, error) {
	list, err := query[[]any](ctx, s, handler)
	result := make([]T, len(list))
	for i, row := range list {
		items, _ := row.([]any)
		if err := wire.Scan(items, fields(&result[i])...); err != nil {
			return nil, err
		}
	}
	return result, err
}

// texts asks about some code, and gets a list of strings.
func (s *Session) texts(ctx context.Context, handler, code string) ([]string, error) {
	if err := s.checkSource(code); err != nil {
		return nil, err
	}
	list, err := query[[]any](ctx, s, handler, code)
	result := make([]string, len(list))
	for i := range list {
		if err := wire.Scan(list[i:i+1], &result[i]); err != nil {
			return nil, err
		}
	}
	return result, err
}

// Eval runs code without echo, and stores its value in what into points to.
func (s *Session) Eval(ctx context.Context, code string, into any) error {
	_, err := s.Run(ctx, code, Options{Echo: EchoNone, Into: into})
	return err
}

// Get stores a variable's value in what into points to. A missing variable
// gives an *Error of type NameError.
func (s *Session) Get(ctx context.Context, name string, into any) error {
	return s.ask(ctx, request{
		handler: "get_variable", args: []any{name, bridge.Mode(into)},
		read: func(in *interpreter, value any) error { return in.bridge.Decode(value, into) },
	})
}

// Set assigns a variable. Unlike SessionConfig.Globals, it does not survive a reset.
func (s *Session) Set(ctx context.Context, name string, value any) error {
	if !bridge.IsIdentifier(name) {
		return fmt.Errorf("sandbox: %q is not a Python identifier", name)
	}
	return s.ask(ctx, request{handler: "set_variable", args: []any{name}, value: &value})
}

// Variable describes a session variable. Repr is shortened to 200 characters.
type Variable struct{ Name, Type, Repr string }

// Variables lists the session's variables in the order of their creation.
func (s *Session) Variables(ctx context.Context) ([]Variable, error) {
	return rows(ctx, s, "variables", func(v *Variable) []any { return []any{&v.Name, &v.Type, &v.Repr} })
}

// Check parses code without running it. It returns false and no error when more
// lines could complete it, and an *Error of type SyntaxError when none could.
func (s *Session) Check(ctx context.Context, code string) (complete bool, err error) {
	answer, err := s.texts(ctx, "check", code)
	if err != nil {
		return false, err
	}
	if len(answer) != 2 {
		return false, wire.ErrMalformed
	}
	if verdict, report := answer[0], answer[1]; verdict == "invalid" {
		_, message, _ := strings.Cut(report[len(withoutLastLine(report)):], ": ")
		return false, &Error{Status: StatusError, Type: "SyntaxError", Message: strings.TrimSpace(message), Traceback: report}
	}
	return answer[0] == "complete", nil
}

// Imports lists, sorted, the top-level modules that code imports.
func (s *Session) Imports(ctx context.Context, code string) ([]string, error) {
	return s.texts(ctx, "imports", code)
}

// Complete lists the completions of the dotted name at the end of text.
func (s *Session) Complete(ctx context.Context, text string) ([]string, error) {
	return s.texts(ctx, "complete", text)
}

// Rewritten shows code as it would run, with its awaits and echoes spelt out.
// Of opts it uses Echo and IgnoreSemicolon.
func (s *Session) Rewritten(ctx context.Context, code string, opts Options) (string, error) {
	opts = Options{Echo: opts.Echo, IgnoreSemicolon: opts.IgnoreSemicolon}
	if err := s.check(context.WithoutCancel(ctx), code, opts); err != nil {
		return "", err
	}
	return query[string](ctx, s, "show", code, opts.settings(0, nil))
}
