package bridge

import (
	"cmp"
	"reflect"
	"unsafe"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// view is a Go value as a proxy sees it.
type view struct {
	value reflect.Value // addressable, so it stays live and has every method
	info  *typeInfo
	access
	pointer  bool   // Go handed over its address
	detached bool   // it is a private copy, so a write to it would be lost
	name     string // the field that it was read from
	// bound marks a copy of a named basic value. Methods that need a pointer are
	// left out, because what they change would be lost.
	bound bool
	// returned marks the result of a call, which is rarely shared with the bot.
	returned bool
	// home is the slice in whose array the value lies, if any. See moves.go.
	home reflect.Value
}

func (v view) members() *members { return v.info.membersUnder(v.marks) }

// place says how v was reached.
func (v view) place() place {
	return place{access: v.access, pointer: v.pointer, detached: v.detached, home: v.home}
}

func (v view) label() string {
	if v.pointer {
		return "*" + v.info.label
	}
	return v.info.label
}

// snapshot returns an addressable, shallow copy of v.
func snapshot(v reflect.Value) reflect.Value {
	clone := reflect.New(v.Type()).Elem()
	clone.Set(v)
	return clone
}

// identity is equal for two views of the same Go value. Its pointer keeps that
// value alive, so the address is not reused.
type identity struct {
	typ      reflect.Type
	address  unsafe.Pointer
	length   int
	pointer  bool
	detached bool
}

// identity returns the zero value for a view that has none.
func (v view) identity() identity {
	key := identity{typ: v.info.typ, pointer: v.pointer, detached: v.detached}
	switch kind := v.value.Kind(); {
	case !v.detached:
		key.address = v.value.Addr().UnsafePointer()
	case kind == reflect.Func:
		key.address = closureOf(v.value)
	case kind == reflect.Map, kind == reflect.Chan:
		key.address = v.value.UnsafePointer()
	case kind == reflect.Slice && v.value.Len() > 0:
		key.address, key.length = v.value.UnsafePointer(), v.value.Len()
	}
	if key.address == nil {
		return identity{}
	}
	return key
}

// closureOf returns the address of the closure in the addressable func fn.
// reflect's Pointer would give the code, which many closures share.
func closureOf(fn reflect.Value) unsafe.Pointer { return *(*unsafe.Pointer)(fn.Addr().UnsafePointer()) }

// entry is a row of the handle table: one Go value that the guest refers to by ID.
type entry struct {
	view
	id    int64
	count int64 // times sent, less times released
	key   identity
	next  *entry // another entry for the same value, with other permissions or another lock
	// serial is the same in all live entries for one value. It serves as its hash.
	serial int64

	popped bool // it was an item of a slice, until Python removed it

	cursor *cursor
	future *bridgetypes.Future
	cell   *cell
	// cleanup runs when the entry goes. It does not block, and may run twice.
	cleanup func()
}

func (e *entry) free() {
	if e.cleanup != nil {
		e.cleanup()
	}
}

// grant returns the ID to send to the guest for fresh, and counts the sending.
// A value that the guest already has keeps its ID.
func (b *Bridge) grant(fresh entry) (int64, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed.Load() {
		return 0, loopbridge.ErrClosed
	}
	first := b.identities[fresh.key]
	for e := first; e != nil; e = e.next {
		if e.marks == fresh.marks {
			e.count++
			e.guard = cmp.Or(e.guard, fresh.guard)
			return e.id, nil
		}
	}
	if len(b.entries) >= b.config.MaxHandles {
		return 0, refuse("MemoryError", "this session holds %d Go values, which is the limit", len(b.entries))
	}
	if b.entries == nil {
		b.entries, b.identities = map[int64]*entry{}, map[identity]*entry{}
	}
	b.lastID++
	e := new(entry)
	*e = fresh
	e.id, e.serial, e.count = b.lastID, b.lastID, 1
	if first != nil {
		e.serial = first.serial
	}
	b.entries[e.id] = e
	e.lifetime.retainLocked()
	b.linkLocked(e)
	return e.id, nil
}

// linkLocked adds e to the indexes of entries, and unlinkLocked removes it.
func (b *Bridge) linkLocked(e *entry) {
	if e.key.address != nil {
		e.next, b.identities[e.key] = b.identities[e.key], e
	}
	if e.home.IsValid() {
		if b.inSlices == nil {
			b.inSlices = map[*entry]struct{}{}
		}
		b.inSlices[e] = struct{}{}
	}
}

func (b *Bridge) unlinkLocked(e *entry) {
	delete(b.inSlices, e)
	if first := b.identities[e.key]; first == e && e.next == nil {
		delete(b.identities, e.key)
	} else if first == e {
		b.identities[e.key] = e.next
	} else {
		for before := first; before != nil; before = before.next {
			if before.next == e {
				before.next = e.next
			}
		}
	}
}

// regrant counts one more sending of id. It reports false if id has been released.
func (b *Bridge) regrant(id int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	e := b.entries[id]
	if e != nil {
		e.count++
	}
	return e != nil
}

// lookup returns a copy of the entry for id.
func (b *Bridge) lookup(id int64) (entry, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if e := b.entries[id]; e != nil {
		return *e, nil
	}
	if b.closed.Load() {
		return entry{}, loopbridge.ErrClosed
	}
	return entry{}, refuse("ReferenceError", "the Go value has been released")
}

// Release takes back handles. Each pair is [id, count]: how often the guest had
// received that ID when it dropped the proxy. A reply that was on its way at
// the time therefore keeps the handle alive.
func (b *Bridge) Release(pairs []any) error {
	for _, pair := range pairs {
		var id, count int64
		items, _ := pair.([]any)
		if wire.Scan(items, &id, &count) != nil || count < 1 {
			return wire.ErrMalformed
		}
		b.revoke(id, count)
	}
	return nil
}

// revoke takes back count sendings of id, and frees the entry if none is left.
func (b *Bridge) revoke(id, count int64) {
	b.mu.Lock()
	e := b.entries[id]
	if e == nil || e.count > count {
		if e != nil {
			e.count -= count
		}
		b.mu.Unlock()
		return
	}
	delete(b.entries, id)
	b.unlinkLocked(e)
	b.mu.Unlock()
	e.free()
	b.release(e.lifetime)
}

// detach gives the proxies of dst, which is about to be overwritten, a private
// copy of its value. As in Python, `old = s.x; s.x = new` then leaves old as it was.
func (b *Bridge) detach(dst reflect.Value) {
	key := identity{typ: dst.Type(), address: dst.Addr().UnsafePointer()}
	b.mu.Lock()
	defer b.mu.Unlock()
	for e := b.identities[key]; e != nil; e = e.next {
		e.value, e.detached, e.key, e.home = snapshot(dst), true, identity{}, reflect.Value{}
		delete(b.inSlices, e)
	}
	delete(b.identities, key)
}

// Handles counts the Go values that the guest holds and the Python objects that
// Go holds.
func (b *Bridge) Handles() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.entries) + b.objects
}

// hasProxy reports whether the guest has a proxy of the pointer v.
func (b *Bridge) hasProxy(v reflect.Value) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.identities[identity{typ: v.Type().Elem(), address: v.UnsafePointer(), pointer: true}] != nil
}
