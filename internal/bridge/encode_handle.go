package bridge

import (
	"reflect"
	"runtime"

	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

func (e *encoder) proxy(v view) any {
	fresh := entry{view: v, key: v.identity()}
	for _, known := range e.known {
		if fresh.key.address != nil && known.key == fresh.key && e.b.regrant(known.id) {
			e.granted = append(e.granted, known.id)
			return wire.Tag("ref", known.id, kindOf(v.info), known.label())
		}
	}
	return e.handle(fresh, kindOf(v.info), v.label())
}

func (e *encoder) handle(fresh entry, kind, label string) any {
	id, err := e.b.grant(fresh)
	if err != nil {
		fresh.free()
		return e.fail(err)
	}
	e.granted = append(e.granted, id)
	if l := fresh.lifetime; l != nil && l.resource.transaction() != nil {
		return wire.Tag("ref", id, kind, label, "transaction")
	} else if l != nil && l.resource != nil {
		return wire.Tag("ref", id, kind, label, true)
	}
	return wire.Tag("ref", id, kind, label)
}

// kindOf names the guest's class for a proxy.
func kindOf(info *typeInfo) string {
	switch info.typ.Kind() {
	case reflect.Map:
		return "mapping"
	case reflect.Slice:
		return "slice"
	case reflect.Array:
		return "array"
	case reflect.Chan:
		return "chan"
	case reflect.Func:
		if yieldOf(info.typ) != nil {
			return "seq"
		}
		if info.signature().async {
			return "async"
		}
		return "func"
	}
	switch {
	case info.isRows:
		return "rows"
	case info.typ == typeSyncMap:
		return "syncmap"
	}
	return "struct"
}

func (e *encoder) pythonObject(o *object) any {
	switch {
	case o.loan != nil && o.loan.bridge != e.b:
		return e.fail(refuse("ValueError", "the Python %s belongs to another session", o.Type()))
	case !e.mention(o):
		return e.fail(loopbridge.ErrReleased)
	case o.loan.id == 0:
		return o.scalar
	}
	return wire.Tag("object", o.loan.id)
}

// mention counts one sending of o. It reports false if o has been released.
func (e *encoder) mention(o *object) bool {
	ok := o.loan != nil && o.loan.mention()
	if ok {
		e.mentioned = append(e.mentioned, o.loan)
	}
	runtime.KeepAlive(o)
	return ok
}
