package bridge

import (
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

// noProxy is the ID in an operation that is not about a proxy.
const noProxy = 0

// Counted reports whether op counts as a host call of its command. Calls of
// functions do, and the use of data does not.
func Counted(op string) bool { return op == "call" || op == "send" }

// Serve answers a synchronous operation of one of the guest's commands.
// Whatever goes wrong in Go
// is part of the reply, and an error means that the message is malformed.
func (b *Bridge) Serve(command int64, op string, args []any) (reply any, err error) {
	var id int64
	if len(args) == 0 || wire.Scan(args[:1], &id) != nil {
		return nil, wire.ErrMalformed
	}
	d := &decoder{b: b, command: command}
	for _, arg := range args[1:] {
		d.survey(arg)
	}
	defer func() {
		if r := recover(); r != nil { // from the author's lock, say
			reply, err = b.goErrorReply(b.panicked(r)), nil
		}
		d.finish()
	}()
	var e entry
	if id != noProxy {
		e, err = b.lookup(id)
	}
	if err == nil && e.lock != nil && b.suspended.Load() > 0 {
		err = checkDeadlock(e, op, args[1:])
	}
	if err == nil {
		reply, err = b.serve(d, e, op, args[1:])
	}
	if err != nil && err != wire.ErrMalformed {
		return b.errorReply(err), nil
	}
	return reply, err
}

func (b *Bridge) serve(d *decoder, e entry, op string, args []any) (any, error) {
	var name, what string
	var key, value any
	var start, count, step int64
	takes := func(into ...any) bool { return wire.Scan(args, into...) == nil }
	switch {
	case op == "next" && e.cursor != nil:
		return e.cursor.next(b), nil
	case op == "close" && e.cursor != nil:
		e.cursor.close(b, func(stop func()) { _ = b.protect(stop) })
		return nil, nil
	case op == "cell" && takes(&value):
		return b.newCell(value)
	case op == "value" && e.cell != nil:
		return e.cell.read(b), nil
	case op == "assign" && e.cell != nil && takes(&value):
		return nil, e.cell.assign(d, value)
	case op == "shape" && e.cell != nil:
		return rowOf([]reflect.Type{e.cell.load().Type()}), nil
	case e.info == nil:
		return nil, errUnsupported(e, op)
	case op == "columns" && takes():
		return b.useRows(d, e, columns)
	case op == "row" && takes(&count) && count >= 0 && count <= maxColumns:
		return b.useRows(d, e, func(r rows) (any, error) { return nextRow(r, count) })
	case op == "fields" && takes():
		return fieldNames(e.view), nil
	case op == "get" && takes(&name):
		return b.get(e.view, name)
	case op == "call" && len(args) > 0 && wire.Scan(args[:1], &name) == nil:
		return b.call(d, e, name, args[1:])
	case op == "set" && takes(&name, &value):
		return nil, b.set(d, e.view, name, value)
	case op == "len" && takes():
		return b.length(e)
	case op == "item" && takes(&key):
		return b.item(d, e, key)
	case op == "contains" && takes(&key):
		return b.contains(d, e, key)
	case op == "items" && takes(&start, &count, &step):
		return b.items(e, start, count, step)
	case op == "setitem" && takes(&key, &value):
		return nil, b.setItem(d, e, key, value)
	case op == "delitem" && takes(&key):
		return b.deleteItem(d, e, key)
	case op == "clear" && takes():
		return nil, b.clear(e)
	case op == "splice" && takes(&key, &value, new(any)):
		return nil, b.splice(d, e, key, value, args[2])
	case op == "iter" && takes(&what):
		return b.iterate(e, what)
	case op == "shape" && takes(&what, &name):
		return b.shape(e, what, name)
	case op == "copy" && takes():
		enc := encoder{b: b}
		var w any
		b.read(e.access, func() {
			w = enc.value(e.value, place{access: e.access, copy: true, pointer: e.pointer, detached: e.detached})
		})
		return enc.reply(w), nil
	case op == "equal" && takes(&start):
		return b.equal(e, start)
	case op == "hash" && takes():
		return b.hash(e), nil
	case op == "repr" && takes():
		return b.reprView(e.view), nil
	case op == "str" && takes():
		if m := e.info.members().stringer; m != nil && b.mayCall(e.view, m) {
			return b.call(d, e, m.name, nil)
		}
		return b.reprView(e.view), nil
	case op == "dir" && takes():
		return b.dir(e.view), nil
	case op == "doc" && takes():
		return b.doc(e.view), nil
	}
	return nil, wire.ErrMalformed
}

func errUnsupported(e entry, op string) error {
	if e.info == nil {
		return refuse("TypeError", "this Go value does not support %s", quote(clip(op, 20)))
	}
	return refuse("TypeError", "a Go %s does not support %s", e.label(), quote(op))
}
