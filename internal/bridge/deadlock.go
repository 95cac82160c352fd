package bridge

import "time"

// deadlockTimeout is how long a lock may stay taken before it counts as held by
// Go code that is itself waiting for Python.
const deadlockTimeout = time.Second

// checkDeadlock refuses an operation that would wait for e's lock for ever, and
// so keep the rest of the bot from it too. That happens when an iterator yields,
// or a method calls back, with the lock held.
func checkDeadlock(e entry, op string, args []any) error {
	writes := false
	switch op {
	case "set", "setitem", "delitem", "clear", "splice":
		writes = true
	case "get":
		if len(args) != 1 || e.info == nil {
			return nil
		}
		name, _ := args[0].(string)
		if m := e.info.members().byName[name]; m == nil || m.field == nil {
			return nil
		}
	case "len", "item", "items", "contains", "copy", "repr":
	default:
		return nil
	}
	for start := time.Now(); !isFree(e.access, writes); time.Sleep(deadlockTimeout / 2000) {
		if time.Since(start) > deadlockTimeout {
			return refuse("RuntimeError", "this Go %s is locked, probably by the Go iterator or function "+
				"that this code runs inside: use it afterwards, or loop over list(...)", e.label())
		}
	}
	return nil
}

// isFree reports false only if the lock says that it could not be taken now.
func isFree(a access, writes bool) bool {
	if shared, ok := a.lock.(readLocker); ok && !writes {
		try, ok := shared.(interface{ TryRLock() bool })
		if ok && !try.TryRLock() {
			return false
		} else if ok {
			shared.RUnlock()
		}
	} else if try, ok := a.lock.(interface{ TryLock() bool }); ok {
		if !try.TryLock() {
			return false
		}
		a.lock.Unlock()
	}
	return true
}
