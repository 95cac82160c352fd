package bridge

import (
	"reflect"
	"slices"
	"strings"
	"unsafe"
)

// The proxy of a struct in a slice points into the slice's array, and the items
// get a new array when the slice grows or is rearranged. If Python does that, the
// proxies follow their items. If Go does, a write through an old proxy is refused,
// and a call that changes the old item is an error.

// checkNotMoved refuses a write to v if it was part of a slice's item, and the
// slice has left that memory. The caller holds the write lock.
func (v view) checkNotMoved(class string) error {
	if v.home.IsValid() && !encloses(v.home, v.value) {
		return refuse(class, "this Go %s is no longer in the slice that it came from, so the change would be lost: "+
			"get it from the slice again", v.label())
	}
	return nil
}

// leftover is a receiver or argument whose slice has left its memory.
type leftover struct {
	view
	before string // that memory, before the call
}

// noteLeftovers finds the leftovers among the receiver t and the arguments.
func (d *decoder) noteLeftovers(t *target) {
	note := func(v view) {
		if v.home.IsValid() {
			_ = d.b.read(v, func() { // a stuck lock is no reason to refuse the call
				if !encloses(v.home, v.value) {
					d.leftovers = append(d.leftovers, leftover{v, strings.Clone(memoryOf(v.value))})
				}
			})
		}
	}
	note(t.view)
	for _, argument := range d.known {
		note(argument.view)
	}
}

// checkLeftovers returns an error if the call has changed a leftover.
func (d *decoder) checkLeftovers() (err error) {
	for _, l := range d.leftovers {
		_ = d.b.read(l.view, func() {
			if memoryOf(l.value) != l.before {
				err = refuse("RuntimeError", "the call ran, but its change to the Go %s is lost, because that is no longer in "+
					"the slice that it came from: get it from the slice again", l.label())
			}
		})
	}
	return err
}

// splicing describes a change that Python has made to a slice.
type splicing struct {
	slice, old reflect.Value // old is the slice's header from before
	from, to   int           // the range of old that was replaced
	sources    []int64       // for each item put in its place, the ID of the proxy given, or 0
}

// followItems points the proxies of a slice's items, and of their parts, to where
// those are after the change c. The caller holds the write lock.
func (b *Bridge) followItems(c splicing) {
	size := c.old.Type().Elem().Size()
	b.mu.Lock()
	defer b.mu.Unlock()
	returned := map[int]int{} // items that were taken out and put back, as by sorting
	var adopted []func()
	for i, id := range slices.Backward(c.sources) {
		switch e := b.entries[id]; {
		case e == nil || e.info == nil || e.pointer || e.value.Type() != c.old.Type().Elem():
		case e.popped:
			adopted = append(adopted, func() { b.relocateLocked(e, c.slice.Index(c.from+i), c.slice) })
		case encloses(c.old, e.value):
			returned[int((e.value.UnsafeAddr()-c.old.Pointer())/size)] = c.from + i
		}
	}
	// follow returns the place of v after the change, or the zero Value if it was removed.
	follow := func(v reflect.Value) reflect.Value {
		offset := v.UnsafeAddr() - c.old.Pointer()
		i, found := int(offset/size), true
		if i >= c.to {
			i += c.slice.Len() - c.old.Len()
		} else if i >= c.from {
			i, found = returned[i]
		}
		if !found {
			return reflect.Value{}
		}
		return reflect.NewAt(v.Type(), unsafe.Add(c.slice.Index(i).Addr().UnsafePointer(), offset%size)).Elem()
	}
	if c.from < c.old.Len() || c.old.Pointer() != c.slice.Pointer() {
		for e := range b.inSlices {
			if encloses(c.old, e.home) {
				if home := follow(e.home); home.IsValid() {
					e.home = home
				}
			}
			if !encloses(c.old, e.value) {
				continue
			}
			if v := follow(e.value); v.IsValid() {
				b.relocateLocked(e, v, e.home)
			} else {
				e.home, e.popped = reflect.Value{}, true
				delete(b.inSlices, e)
			}
		}
	}
	for _, adopt := range adopted {
		adopt()
	}
}

func (b *Bridge) relocateLocked(e *entry, v, home reflect.Value) {
	b.unlinkLocked(e)
	e.value, e.home, e.popped = v, home, false
	e.key = e.identity()
	b.linkLocked(e)
}
