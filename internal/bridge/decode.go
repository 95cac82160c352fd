package bridge

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"reflect"
	"slices"

	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// Decode stores w, a result of the guest's encode, in the pointer into, or
// discards it if into is nil. Each result must be decoded exactly once, which
// frees the Python objects in it that Go does not keep. After an error, into is
// as it was.
func (b *Bridge) Decode(w any, into any) error {
	d := decoder{b: b, cycles: true}
	d.survey(w)
	defer d.finish()
	if into == nil {
		return nil
	}
	target := reflect.ValueOf(into)
	if target.Kind() != reflect.Pointer || target.IsNil() {
		return fmt.Errorf("cannot decode into a %T: need a pointer that is not nil", into)
	}
	v, err := d.decode(unpin(w), target.Type().Elem())
	if err == nil {
		target.Elem().Set(v)
	}
	return err
}

// unpin strips the handle that kept the proxies in w alive on their way.
func unpin(w any) any {
	if t, ok := w.(wire.Tagged); ok && t.Tag == "pinned" && len(t.Items) == 2 {
		return t.Items[1]
	}
	return w
}

// decoder converts the values of one message. It may take data locks, one at a time.
type decoder struct {
	b *Bridge
	// cycles allows a value to contain itself, and counts a shared part once. It
	// is set only for results that Go asked for. Arguments may have no cycles,
	// because a function that prints one overflows its stack and ends the process.
	cycles  bool
	command int64 // that sent the message
	call    *activeCall
	size    int
	depth   int

	containers []wire.Tagged // by label
	objects    map[int64]*object
	offered    []int64
	built      map[builtKey]*built
	known      []entry     // the first proxies met, keyed by what Go was given
	lifetimes  []*lifetime // of the proxies met
	private    bool        // one of those was reached through an unexported field

	// These are set for the arguments of a call.
	callee    *signature
	fills     []*fill // the containers that Go may change
	strays    bool    // the call has left goroutines that may be using the fills
	leftovers []leftover

	// These are set for a value that is stored in the author's data.
	storing     bool
	allocations []allocation
	allocated   int // the sum of their sizes
}

// use records that the message uses a value with the access a.
func (d *decoder) use(a access) {
	d.private = d.private || a.private
	if a.lifetime != nil && !slices.Contains(d.lifetimes, a.lifetime) {
		d.lifetimes = append(d.lifetimes, a.lifetime)
	}
}

type builtKey struct {
	label int64
	typ   reflect.Type
}

type built struct {
	value reflect.Value
	size  int // zero until it is complete
}

// activeCall lends its context to the callbacks that it was given, while it lasts.
type activeCall struct {
	ctx  context.Context
	over chan struct{}
}

// survey lists the containers and Python objects in w before any is converted:
// a "same" record may name any container, and finish frees the unused objects.
func (d *decoder) survey(w any) {
	switch w := w.(type) {
	case []any:
		for _, item := range w {
			d.survey(item)
		}
	case wire.Tagged:
		if len(w.Items) == 0 {
			return
		}
		if number, ok := w.Items[0].(int64); ok && w.Tag == "object" {
			d.offered = append(d.offered, number)
		} else if ok && isContainer(w) && number == int64(len(d.containers)) {
			d.containers = append(d.containers, w)
		}
		for _, item := range w.Items {
			d.survey(item)
		}
	}
}

func isContainer(t wire.Tagged) bool {
	return t.Tag == "list" || t.Tag == "dict" || t.Tag == "keywords"
}

// finish frees the Python objects in the message that did not become a Go value.
func (d *decoder) finish() {
	var unused []any
	for _, id := range d.offered {
		if d.objects[id] == nil {
			unused = append(unused, id, int64(0))
		}
	}
	if d.offered = nil; unused != nil {
		d.b.link.Notify("drop", unused...)
	}
}

func (d *decoder) spend(size int) error {
	if d.size += size; d.size > maxSize {
		return errTooLarge()
	}
	return nil
}

func (d *decoder) decode(w any, t reflect.Type) (reflect.Value, error) {
	if err := d.spend(int(t.Size())); err != nil {
		return reflect.Value{}, err
	}
	v := reflect.New(t).Elem()
	return v, d.into(w, v)
}

func errMalformedValue() error { return refuse("TypeError", "the value is malformed") }

// into fills the zero value dst, whose own size the caller has counted.
func (d *decoder) into(w any, dst reflect.Value) error {
	before := d.size - d.allocated
	err := d.convert(w, dst)
	if size := d.size - d.allocated - before; d.storing && err == nil && size >= minCharged {
		if address := allocationOf(dst); address != nil {
			d.allocations, d.allocated = append(d.allocations, allocation{address, size}), d.allocated+size
		}
	}
	return err
}

func (d *decoder) convert(w any, dst reflect.Value) error {
	if err := d.spend(itemSize); err != nil {
		return err
	}
	t := dst.Type()
	if kind := t.Kind(); t.PkgPath() == "" && isScalar(kind) {
		return d.scalar(w, dst)
	}
	tagged, _ := w.(wire.Tagged)
	if tagged.Tag == "same" {
		var label int64
		if wire.Scan(tagged.Items, &label) != nil || label < 0 || label >= int64(len(d.containers)) {
			return errMalformedValue()
		}
		tagged = d.containers[label]
		w = tagged
	}
	info := d.b.shared.info(t)
	switch {
	case info.class == classObject && w != nil:
		o, err := d.object(w)
		if err == nil {
			dst.Set(reflect.ValueOf(o.public()))
		}
		return err
	case w == nil && isNilable(t.Kind()):
		return nil
	case (info.class == classForbidden || t.Kind() == reflect.Interface) && d.unseal(tagged, dst):
		return nil
	case info.class == classForbidden, info.class == classMarked:
		return refuse("TypeError", "Python cannot supply a %s", typeName(t))
	case tagged.Tag == "ref":
		return d.ref(tagged, dst)
	case tagged.Tag == "json":
		return d.discordJSON(tagged, dst)
	case info.class == classFuture:
		return d.mismatch(w, t)
	case info.class != ordinary:
		return d.special(w, dst, info.class)
	}
	switch t.Kind() {
	case reflect.Interface:
		if isFileInterface(t) {
			return d.file(w, dst)
		}
		return d.natural(w, dst)
	case reflect.Func:
		return d.callback(w, dst)
	case reflect.Chan:
		return d.mismatch(w, t)
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map, reflect.Struct:
		return d.composite(w, dst, info)
	}
	return d.scalar(w, dst)
}

func isNilable(k reflect.Kind) bool {
	return isIndirection(k) || k == reflect.Map || k == reflect.Slice || k == reflect.Func || k == reflect.Chan
}

// ref stores the Go value behind a proxy.
func (d *decoder) ref(w wire.Tagged, dst reflect.Value) error {
	var id int64
	if wire.Scan(w.Items, &id) != nil {
		return errMalformedValue()
	}
	e, err := d.b.lookup(id)
	if err != nil {
		return err
	}
	if e.future != nil && typeFuture.AssignableTo(dst.Type()) {
		dst.Set(reflect.ValueOf((*loopbridge.Future)(e.future)))
		return nil
	}
	if e.cell != nil {
		return e.cell.pass(dst)
	}
	if e.info == nil {
		return d.mismatch(w, dst.Type())
	}
	d.use(e.access)
	if sealed, ok := e.value.Addr().Interface().(*sealedError); ok && dst.Type() == typeError {
		dst.Set(reflect.ValueOf(sealed.err))
		return nil
	}
	byValue := e.info.typ.AssignableTo(dst.Type())
	byPointer := e.value.Addr().Type().AssignableTo(dst.Type())
	switch {
	case byPointer && (e.pointer || !byValue):
		dst.Set(e.value.Addr())
		e.key = view{value: e.value, info: e.info, pointer: true}.identity()
	case byValue:
		if dst.Kind() == reflect.Interface {
			err = d.spend(int(e.info.typ.Size()))
		}
		var clone reflect.Value
		s := section{b: d.b, marks: e.marks}
		if err := s.run(e.guard, false, func() { clone = snapshot(e.value) }); err != nil {
			return err
		}
		dst.Set(clone)
		e.key = view{value: clone, info: e.info, detached: true}.identity()
	default:
		return d.mismatch(w, dst.Type())
	}
	if len(d.known) < 16 {
		d.known = append(d.known, e)
	}
	return err
}

// natural stores the Go value that is closest to w in an interface.
func (d *decoder) natural(w any, dst reflect.Value) error {
	t := naturalType(w)
	if tagged, _ := w.(wire.Tagged); tagged.Tag == "exception" && dst.Type() == typeError {
		var class, text string
		if wire.Scan(tagged.Items, &class, &text) != nil {
			return errMalformedValue()
		}
		dst.Set(reflect.ValueOf(&loopbridge.Exception{Class: class, Err: errors.New(text)}))
		return d.spend(len(class) + len(text))
	}
	if t == nil || !t.AssignableTo(dst.Type()) {
		return d.mismatch(w, dst.Type())
	}
	v, err := d.decode(w, t)
	if err == nil {
		dst.Set(v)
	}
	return err
}

// object adopts the Python object that w names, or wraps a scalar as one.
func (d *decoder) object(w any) (*object, error) {
	tagged, ok := w.(wire.Tagged)
	if _, isList := w.([]any); !ok && !isList {
		return &object{loan: &loan{bridge: d.b}, class: pythonType(w), scalar: w}, d.spend(scalarSize(w))
	}
	var id int64
	var class string
	var callable bool
	if tagged.Tag != "object" || wire.Scan(tagged.Items, &id, &class, &callable) != nil || id <= 0 {
		return nil, d.mismatch(w, typeObject)
	}
	if o := d.objects[id]; o != nil {
		return o, nil
	}
	o, err := d.b.adopt(id, clip(class, 200))
	if err != nil {
		return nil, err
	}
	if d.objects == nil {
		d.objects = map[int64]*object{}
	}
	o.callable, d.objects[id] = callable, o
	return o, nil
}

func scalarSize(w any) int {
	switch w := w.(type) {
	case string:
		return len(w)
	case []byte:
		return len(w)
	case *big.Int:
		return w.BitLen() / 8
	}
	return 0
}

func (d *decoder) mismatch(w any, want reflect.Type) error {
	got := pythonType(w)
	if tagged, _ := w.(wire.Tagged); tagged.Tag == "ref" && len(tagged.Items) == 1 {
		id, _ := tagged.Items[0].(int64)
		if e, err := d.b.lookup(id); err == nil && e.info != nil {
			got = "Go " + e.label()
		}
	}
	switch w := w.(type) {
	case string:
		got += " " + quote(clip(w, 40))
	case int64:
		got += fmt.Sprint(" ", w)
	case float64:
		got += " " + formatFloat(w)
	}
	return refuse("TypeError", "expected %s, got %s", expectation(want), got)
}
