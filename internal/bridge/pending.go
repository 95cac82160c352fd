package bridge

import (
	"context"
	"errors"
)

type Kwargs map[string]any
type Exception struct {
	Class string
	Err   error
	Attrs map[string]any
}

func (e *Exception) Error() string { return e.Err.Error() }
func (e *Exception) Unwrap() error { return e.Err }

type Object struct{}

func (o *Object) Call(ctx context.Context, into any, args ...any) error { return errors.ErrUnsupported }
func (o *Object) CallOnce(ctx context.Context, into any, args ...any) error {
	return errors.ErrUnsupported
}
func (o *Object) Attr(ctx context.Context, name string, into any) error { return errors.ErrUnsupported }
func (o *Object) SetAttr(ctx context.Context, name string, value any) error {
	return errors.ErrUnsupported
}
func (o *Object) Decode(ctx context.Context, into any) error { return errors.ErrUnsupported }
func (o *Object) Type() string                               { return "" }
func (o *Object) Release()                                   {}

func (b *Bridge) Encode(v any) (any, error)                { return nil, errors.ErrUnsupported }
func (b *Bridge) Decode(w any, into any) error             { return errors.ErrUnsupported }
func Mode(into any) any                                    { return nil }
func (b *Bridge) Serve(op string, args []any) (any, error) { return nil, errors.ErrUnsupported }
func (b *Bridge) Begin(ctx context.Context, op string, args []any, done func(reply any)) error {
	return errors.ErrUnsupported
}
func Counted(op string) bool                { return op == "call" }
func (b *Bridge) Release(pairs []any) error { return nil }
func (b *Bridge) Cause(w any) error         { return nil }
func (b *Bridge) Handles() int              { return 0 }
func (b *Bridge) Close()                    {}
