package bridge

import (
	"reflect"
	"sync"
)

// cell is a Go variable that Python made, to pass where Go wants a pointer to fill.
type cell struct {
	mu      sync.Mutex
	pointer reflect.Value
	untyped bool // Python named no type, so the cell takes the type of each parameter
	// live is set if the type is the author's. Python then gets a proxy, not a copy.
	live   bool
	filled bool // Go has been given it since Python last assigned to it
}

func (b *Bridge) newCell(kind any) (any, error) {
	b.mu.Lock()
	unused := b.lastID == 0
	b.mu.Unlock()
	if unused { // it could still use up the engine's cell types
		return nil, refuse("RuntimeError", "this session has no Go values to pass a cell to")
	}
	c := &cell{untyped: kind == nil}
	t, err := b.cellType(kind, c, 0)
	if err != nil {
		return nil, err
	}
	if t.Size() > maxCellSize {
		return nil, refuse("ValueError", "a %s is too large for a cell", typeName(t))
	}
	c.pointer = reflect.New(t)
	enc := encoder{b: b}
	return enc.reply(enc.handle(entry{cell: c}, "cell", "cell")), nil
}

// load returns the variable.
func (c *cell) load() reflect.Value {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.pointer.Elem()
}

func (c *cell) read(b *Bridge) any {
	c.mu.Lock()
	v, live := c.pointer.Elem(), c.live
	c.mu.Unlock()
	at := place{copy: !live}
	// The fields are writable only in the bot's own types. A library's type, such
	// as exec.Cmd, could give Python powers that the author never granted.
	at.writable = live && b.shared.isBotType(innermost(v.Type()))
	enc := encoder{b: b}
	var w any
	enc.read(at.access, false, func() { w = enc.value(v, at) })
	return enc.reply(w)
}

func (c *cell) assign(d *decoder, w any) error {
	variable := c.load()
	if t := innermost(variable.Type()); t.Kind() == reflect.Struct && t.Name() != "" && classOf(t) == ordinary && !d.b.shared.isBotType(t) {
		return refuse("TypeError", "only Go can fill a cell of %s", typeName(t))
	}
	v, _, err := d.stored(w, variable.Type(), false)
	if err != nil {
		return err
	}
	c.mu.Lock()
	c.filled = false
	c.mu.Unlock()
	return d.b.write(view{}, func() { d.b.overwriteLocked(variable, v) })
}

// pass stores the cell's pointer in dst.
func (c *cell) pass(dst reflect.Value) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := dst.Type()
	if c.untyped && t.Kind() == reflect.Pointer && t != c.pointer.Type() {
		old := c.pointer.Elem()
		if old.Kind() == reflect.Interface {
			old = old.Elem()
		}
		pointer := reflect.New(t.Elem())
		switch {
		case !old.IsValid():
		case old.Type().AssignableTo(t.Elem()):
			pointer.Elem().Set(old)
		case old.CanInt() && pointer.Elem().CanInt() && !pointer.Elem().OverflowInt(old.Int()):
			pointer.Elem().SetInt(old.Int())
		case !c.filled: // the function may read what Python put in, so that must not be dropped
			return refuse("TypeError", "expected a cell of %s, got one that holds a %s", typeName(t.Elem()), typeName(old.Type()))
		}
		c.pointer, c.live = pointer, innermost(t).Kind() == reflect.Struct
	}
	if !c.pointer.Type().AssignableTo(t) {
		return refuse("TypeError", "expected a Go %s, got a cell of %s", typeName(t), typeName(c.pointer.Type().Elem()))
	}
	c.filled = true
	dst.Set(c.pointer)
	return nil
}

// innermost follows the pointers, slices and maps of t to their elements.
func innermost(t reflect.Type) reflect.Type {
	for i := 0; i < maxDepth && (t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map); i++ {
		t = t.Elem()
	}
	return t
}
