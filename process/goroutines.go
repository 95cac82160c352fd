package process

import (
	"cmp"
	"fmt"
	"path"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// goroutineGroup is the goroutines that have the same stack.
type goroutineGroup struct {
	Count int
	// Function and Location are the innermost frame outside the standard library, if there is one.
	Function, Location string
	// Inside is the standard function that Function has called, such as "sync.(*Mutex).Lock".
	Inside string
	// Stack has a line for each frame, the innermost first.
	Stack string
}

type goroutineGroups []goroutineGroup

type goroutineFilter struct {
	// Containing keeps the groups that have this text in their stack, in any letter case.
	Containing string
}

// Goroutines groups the goroutines by their innermost 32 frames, the largest
// group first. It reads Go's goroutine profile, which unlike a stack dump does
// not stop the program while it is taken, and has no argument values.
func (*inspector) Goroutines(filter goroutineFilter) goroutineGroups {
	var records []runtime.StackRecord
	for count, complete := runtime.NumGoroutine(), false; !complete; {
		records = make([]runtime.StackRecord, count+count/8+16)
		if count, complete = runtime.GoroutineProfile(records); complete {
			records = records[:count]
		}
	}
	counts := map[runtime.StackRecord]int{}
	for _, record := range records {
		counts[record]++
	}
	ownModule := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		ownModule = info.Main.Path
	}
	groups := goroutineGroups{}
	for record, count := range counts {
		if group := describeStack(record.Stack(), ownModule); containsFold(group.Stack, filter.Containing) {
			group.Count = count
			groups = append(groups, group)
		}
	}
	slices.SortFunc(groups, func(a, b goroutineGroup) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Function, b.Function), cmp.Compare(a.Stack, b.Stack))
	})
	return groups
}

func describeStack(addresses []uintptr, ownModule string) (group goroutineGroup) {
	var lines []string
	found := false
	frames := runtime.CallersFrames(addresses)
	for more := len(addresses) > 0; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); frame.Function == "runtime.goexit" {
			continue
		}
		lines = append(lines, fmt.Sprintf("%s  %s:%d", frame.Function, frame.File, frame.Line))
		if !found && frame.Function != "runtime.main" {
			group.Inside, group.Function = group.Function, frame.Function[strings.LastIndexByte(frame.Function, '/')+1:]
			group.Location = fmt.Sprintf("%s:%d", path.Base(frame.File), frame.Line)
			found = !inStandardLibrary(frame.Function, ownModule)
		}
	}
	group.Stack = strings.Join(lines, "\n")
	return group
}

// inStandardLibrary reports whether a function's import path starts without a
// dot. Package main is the exception, and so is the program's own module, which
// may have a plain name such as "mybot".
func inStandardLibrary(function, ownModule string) bool {
	if ownModule != "" && (strings.HasPrefix(function, ownModule+"/") || strings.HasPrefix(function, ownModule+".")) {
		return false
	}
	function, _, _ = strings.Cut(function, "[")
	if first, _, nested := strings.Cut(function, "/"); nested {
		return !strings.Contains(first, ".")
	}
	return !strings.HasPrefix(function, "main.")
}

func (g goroutineGroup) String() string {
	return strings.TrimSuffix(fmt.Sprintf("%d × %s (%s) in %s", g.Count, g.Function, g.Location, g.Inside), " in ")
}

func (groups goroutineGroups) String() string {
	return linesOf(groups, "no such goroutines")
}

func linesOf[T fmt.Stringer](items []T, ifEmpty string) string {
	lines := make([]string, len(items))
	for i, item := range items {
		lines[i] = item.String()
	}
	return cmp.Or(strings.Join(lines, "\n"), ifEmpty)
}

func containsFold(text, part string) bool {
	return strings.Contains(strings.ToLower(text), strings.ToLower(part))
}
