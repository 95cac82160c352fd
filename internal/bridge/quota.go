package bridge

import (
	"reflect"
	"runtime"
	"sync"
	"time"
	"unsafe"
	"weak"
)

// minCharged is the size from which an allocation gets a charge of its own. A
// smaller one counts with the container that it is in.
const minCharged = 256

// quota bounds the memory that a session has stored in the author's data and
// that is still in use. A charge is tied to an allocation by a weak pointer, so it
// ends when Go's garbage collector frees that, whoever overwrote the value.
type quota struct {
	mu      sync.Mutex
	total   int
	charges map[weak.Pointer[byte]]int
	// freed says that Python has replaced or removed something since the last collection.
	freed     bool
	collected time.Time
	pruneAt   int // the number of charges at which to look for ended ones
}

// allocation is memory that the decoder made for a stored value.
type allocation struct {
	address unsafe.Pointer
	size    int
}

// allocationOf returns the address of the memory that v refers to, or nil.
func allocationOf(v reflect.Value) unsafe.Pointer {
	switch kind := v.Kind(); {
	case kind == reflect.String && v.Len() >= minCharged/2:
		return unsafe.Pointer(unsafe.StringData(v.String()))
	case kind == reflect.Map, (kind == reflect.Pointer || kind == reflect.Slice && v.Len() > 0) && v.Type().Elem().Size() > 0:
		return v.UnsafePointer()
	}
	return nil
}

// admit returns an error if size more bytes would exceed the quota. It may run
// the garbage collector, so the caller must hold no data lock.
func (q *quota) admit(size int) error {
	q.mu.Lock()
	collect := q.total+size > maxWritten && (q.freed || time.Since(q.collected) > time.Second)
	if collect {
		q.freed, q.collected = false, time.Now()
	}
	q.mu.Unlock()
	if collect {
		runtime.GC()
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if collect || len(q.charges) > q.pruneAt {
		for address, charge := range q.charges {
			if address.Value() == nil {
				q.total -= charge
				delete(q.charges, address)
			}
		}
		q.pruneAt = 2*len(q.charges) + 1024
	}
	if size > 0 && q.total+size > maxWritten {
		return refuse("MemoryError", "this session has stored %d MiB in Go values, which is the limit", maxWritten>>20)
	}
	return nil
}

func (q *quota) charge(address unsafe.Pointer, size int) {
	if size == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.charges == nil {
		q.charges = map[weak.Pointer[byte]]int{}
	}
	q.charges[weak.Make((*byte)(address))] += size
	q.total += size
}

// replaced records that a value has been overwritten.
func (q *quota) replaced() { q.removed(nil, 0, 0) }

// removed records that count items are leaving a container of length items, and
// takes their share off its charge.
func (q *quota) removed(container unsafe.Pointer, count, length int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.freed = true; count == 0 || len(q.charges) == 0 {
		return
	}
	key := weak.Make((*byte)(container))
	if charge, ok := q.charges[key]; ok {
		share := int(int64(charge) * int64(count) / int64(length))
		q.charges[key], q.total = charge-share, q.total-share
	}
}
