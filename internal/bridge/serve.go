package bridge

import (
	"reflect"
	"strings"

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
	b.waiting.command.Store(command)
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
	if err == nil {
		reply, err = b.serve(d, e, op, args[1:])
	}
	if err == wire.ErrMalformed {
		return nil, err
	}
	if err != nil {
		reply = b.errorReply(err)
	}
	// The code that takes a lock does not know what the value is called.
	if w, _ := reply.(wire.Tagged); w.Tag == "refuse" && e.info != nil && w.Items[2] == deadlockText {
		w.Items[2] = strings.Replace(deadlockText, "value", e.label(), 1)
	}
	return reply, nil
}

func (b *Bridge) serve(d *decoder, e entry, op string, args []any) (any, error) {
	var name, what string
	var key, value any
	var kept bool
	var start, count, step int64
	takes := func(into ...any) bool { return wire.Scan(args, into...) == nil }
	switch {
	case op == "next" && e.cursor != nil:
		return e.cursor.next(b, d.command), nil
	case op == "close" && e.cursor != nil:
		e.cursor.close(b, func(stop func()) { _ = b.protect(stop) })
		return nil, nil
	case op == "cell" && takes(&value):
		return b.newCell(value)
	case op == "rolled_back" && takes():
		return b.takeRolledBack(), nil
	case op == "bind" && takes(&name, &value):
		return b.bind(d, name, value)
	case op == "value" && e.cell != nil:
		return e.cell.read(b), nil
	case op == "assign" && e.cell != nil && takes(&value):
		return nil, e.cell.assign(d, value)
	case op == "shape" && e.cell != nil:
		return rowOf([]reflect.Type{e.cell.load().Type()}), nil
	case e.info == nil:
		return nil, errUnsupported(e, op)
	case e.info.typ == typeSyncMap && (op == "len" || op == "iter" || op == "item" || op == "contains"):
		return b.serveSyncMap(d, e, op, args)
	case op == "display" && takes(&kept):
		return b.display(e, kept)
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
		at := e.place()
		at.copy = true
		enc.read(e.access, false, func() { w = enc.value(e.value, at) })
		return enc.reply(w), nil
	case op == "equal" && takes(&start):
		return b.equal(e, start)
	case op == "hash" && takes():
		return b.hash(e)
	case op == "repr" && takes():
		return b.reprView(e.view)
	case op == "str" && takes():
		if m := e.info.members().stringer; m != nil && b.mayCall(e.view, m) {
			return b.call(d, e, m.name, nil)
		}
		return b.reprView(e.view)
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
