package bridge

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// refusal is the bridge's own complaint about a value or an operation.
type refusal struct {
	class    string
	function string // that was called wrongly
	where    string // the path to the part at fault
	text     string
	plain    string // in place of text where errors are plain, if it differs
}

func refuse(class, format string, args ...any) error {
	return &refusal{class: class, text: fmt.Sprintf(format, args...)}
}

func (r *refusal) Error() string {
	if r.where == "" {
		return r.text
	}
	return clip(r.where, 200) + ": " + r.text
}

// within puts step in front of the path of a refusal.
func within(err error, step string) error {
	if r, ok := err.(*refusal); ok {
		r.where = step + r.where
	}
	return err
}

func errTooDeep() error {
	return refuse("ValueError", "the value is nested more than %d levels deep", maxDepth)
}

func errTooLarge() error {
	return refuse("ValueError", "the value is too large to convert (the limit is %d MiB)", maxSize>>20)
}

// errorReply turns any error into a reply that raises it in Python.
func (b *Bridge) errorReply(err error) any {
	if r, ok := err.(*refusal); ok && r.plain != "" {
		return wire.Tag("refuse", r.class, r.function, r.Error(), r.plain)
	} else if ok {
		return wire.Tag("refuse", r.class, r.function, r.Error())
	}
	return b.goErrorReply(err)
}

// goErrorReply turns an error of the author's code into a reply that raises it
// as a GoError, or as the class that it chooses.
func (b *Bridge) goErrorReply(err error) any { return b.goErrorReplyUnder(marks{}, err) }

func (b *Bridge) goErrorReplyUnder(m marks, err error) any {
	e := encoder{b: b}
	w, failure := e.finish(e.exception(err, access{marks: m}))
	if failure != nil {
		return wire.Tag("refuse", "execbot.GoError", "", b.mask(m, errorText(err)))
	}
	return wire.Tag("raise", w)
}

// exception encodes err. Its methods are the author's code, so they run later,
// when no lock is held.
func (e *encoder) exception(err error, a access) any {
	e.spend(itemSize)
	a.lifetime = nil // an error keeps nothing open
	items, depth := make([]any, 5), e.depth
	e.later = append(e.later, func() {
		items[0], items[1] = "", e.b.mask(a.marks, errorText(err))
		e.spend(len(items[1].(string)))
		v := reflect.ValueOf(err)
		pointer := v.Kind() == reflect.Pointer && !v.IsNil()
		if pointer {
			v = v.Elem()
		} else {
			v = snapshot(v)
		}
		origin := view{value: v, info: e.b.shared.info(v.Type()), access: a, pointer: pointer, detached: !pointer}
		if origin.info.class == classForbidden || forbidden(v.Type()) {
			sealed := sealedError{err}
			origin = view{value: reflect.ValueOf(&sealed).Elem(), info: e.b.shared.info(reflect.TypeOf(sealed))}
		}
		items[2] = e.proxy(origin)
		chosen, failed := inspect(err)
		var attrs []any
		if chosen != nil {
			items[0], e.depth = chosen.Class, depth+1
			for _, name := range slices.Sorted(maps.Keys(chosen.Attrs)) {
				attrs = append(attrs, name, e.root(reflect.ValueOf(chosen.Attrs[name]), a))
			}
		}
		items[3] = attrs
		if failed != nil && failed.exception.loan.bridge == e.b && e.mention(failed.exception) {
			items[4] = []any{failed.exception.loan.id, err == error(failed)}
		}
	})
	return wire.Tagged{Tag: "error", Items: items}
}

// sealedError stands in for an error whose own type is forbidden.
type sealedError struct {
	err error `py:"-"`
}

func (s sealedError) Error() string { return errorText(s.err) }

// inspect finds the errors in err's chain that change how Python sees it.
func inspect(err error) (chosen *loopbridge.Exception, failed *callbackError) {
	defer func() { _ = recover() }() // a broken Unwrap leaves a plain error
	errors.As(err, &chosen)
	errors.As(err, &failed)
	return chosen, failed
}

func errorText(err error) (text string) {
	defer func() {
		if recover() != nil {
			text = "an error of type " + typeName(reflect.TypeOf(err))
		}
	}()
	return redact.Tokens(clip(err.Error(), 1<<16))
}

// Cause returns the Go error behind the result of the guest's cause, or nil.
func (b *Bridge) Cause(w any) error {
	if w == nil {
		return nil
	}
	var causes []error
	if b.Decode(w, &causes) != nil {
		return nil
	}
	if len(causes) == 1 {
		return causes[0]
	}
	return errors.Join(causes...)
}
