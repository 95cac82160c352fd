package bridge

import (
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
)

// A goroutine that takes a mutex while other Go code is on its way to a callback looks
// like that code. So before the bridge goes on without a mutex, this file looks for a
// rival: another goroutine that stays inside a method of the mutex's struct. Goroutines
// that live in such a method, as a worker's loop does, are known by the lines at which
// they stood while the bridge itself held the mutex.

const (
	// surveyInterval is the least time between two looks at a mutex's harmless lines.
	surveyInterval = time.Minute
	// A goroutine is a rival if it is in the same method at each of this many looks.
	rivalLooks, rivalPause = 10, 10 * time.Millisecond
)

// codeLine is a line of a function.
type codeLine struct {
	function string
	number   int
}

// guardOwner is the struct that a watched mutex is a field of. waiting.mu guards it.
type guardOwner struct {
	methods  string // what the names of the struct's methods start with
	harmless map[codeLine]bool
	surveyed time.Time
}

// setOwner records that guard is a field of the struct t.
func (w *waiting) setOwner(guard mutex, t reflect.Type) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if name, _, generic := strings.Cut(t.Name(), "["); name != "" && w.owners[guard] == nil {
		if generic {
			name += "[...]"
		}
		remember(&w.owners, sync.Locker(guard), &guardOwner{methods: t.PkgPath() + ".(*" + name + ")."})
	}
}

// surveyOwners notes the harmless lines of each watched mutex that is free.
func (w *waiting) surveyOwners() {
	due := map[sync.Locker]*guardOwner{}
	w.mu.Lock()
	for _, l := range w.watched {
		if owner := w.owners[l]; owner != nil && time.Since(owner.surveyed) > surveyInterval {
			due[l] = owner
		}
	}
	w.mu.Unlock()
	for l := range due {
		if !tryLock(l, false) {
			delete(due, l)
		}
	}
	if len(due) == 0 {
		return
	}
	stacks := goroutineStacks()
	for l := range due {
		unlock(l, false)
	}
	for _, owner := range due {
		lines := linesInMethods(stacks, owner.methods)
		w.mu.Lock()
		for _, line := range lines {
			remember(&owner.harmless, line, true)
		}
		owner.surveyed = time.Now()
		w.mu.Unlock()
	}
}

// hasRival reports whether another goroutine than the waiting Go code may hold guard.
func (w *waiting) hasRival(guard mutex) bool {
	w.mu.Lock()
	owner := w.owners[guard]
	w.mu.Unlock()
	if owner == nil {
		return false
	}
	var rivals []codeLine
	for look := range rivalLooks {
		lines := linesInMethods(goroutineStacks(), owner.methods)
		w.mu.Lock()
		rivals = slices.DeleteFunc(lines, func(line codeLine) bool {
			stayed := slices.ContainsFunc(rivals, func(seen codeLine) bool { return seen.function == line.function })
			return owner.harmless[line] || look > 0 && !stayed
		})
		w.mu.Unlock()
		if len(rivals) == 0 {
			return false
		}
		time.Sleep(rivalPause)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	owner.surveyed = time.Time{} // the rival may be a worker that started since
	return true
}

func goroutineStacks() []runtime.StackRecord {
	for {
		stacks := make([]runtime.StackRecord, runtime.NumGoroutine()+16)
		if n, complete := runtime.GoroutineProfile(stacks); complete {
			return stacks[:n]
		}
	}
}

// linesInMethods returns where each goroutine is in the outermost function whose name starts
// with methods. It leaves out the goroutines that wait for a mutex or for Python.
func linesInMethods(stacks []runtime.StackRecord, methods string) (lines []codeLine) {
	bridge := reflect.TypeFor[Bridge]().PkgPath() + "."
	for i := range stacks {
		var line codeLine
		for frames, more := runtime.CallersFrames(stacks[i].Stack()), true; more; {
			var frame runtime.Frame
			frame, more = frames.Next()
			name := frame.Function
			if strings.HasPrefix(name, methods) {
				line = codeLine{name, frame.Line}
			} else if strings.HasPrefix(name, bridge) || strings.HasPrefix(name, "sync.") && strings.HasSuffix(name, "Lock") {
				break
			}
		}
		if line.function != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
