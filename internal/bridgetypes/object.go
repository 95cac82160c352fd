package bridgetypes

import "context"

// Handle does the work of a loopbridge.Object, whose methods document these.
// Package bridge implements it.
type Handle interface {
	Call(ctx context.Context, into any, args ...any) error
	CallOnce(ctx context.Context, into any, args ...any) error
	Attr(ctx context.Context, name string, into any) error
	SetAttr(ctx context.Context, name string, value any) error
	Decode(ctx context.Context, into any) error
	Type() string
	Release()
}

// Object is the struct that loopbridge.Object is defined from. A defined type
// inherits no methods, so only this module can get at the Handle.
type Object struct{ handle Handle }

// NewObject returns an Object that h works for.
func NewObject(h Handle) *Object { return &Object{h} }

// Handle returns nil for a nil or zero Object.
func (o *Object) Handle() Handle {
	if o == nil {
		return nil
	}
	return o.handle
}
