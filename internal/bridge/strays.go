package bridge

import (
	"context"
	"reflect"
	"runtime"
	"runtime/metrics"
	"runtime/pprof"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A function of the bot's may return while a goroutine that it started still writes to a
// map among its arguments. Looking for changes in that map could end the process. This
// file finds such goroutines by a profiler label, which they inherit from the call.

const (
	callLabel = "execbot.call"
	// A goroutine that has done its work may not have exited yet, so it gets this long.
	strayLooks, strayPause = 8, time.Millisecond // the pause doubles

	strayNote = "The Go function has left a goroutine running, so what it changes in its arguments does not show in Python."
)

// invoke calls t, and sets d.strays if the arguments are not safe to read afterwards.
func (d *decoder) invoke(t *target, in []reflect.Value) (out []reflect.Value) {
	if !slices.ContainsFunc(d.fills, func(f *fill) bool { return f.value.Kind() == reflect.Map }) {
		return t.fn.Call(in)
	}
	pkg := t.packagePath()
	if modules := &d.b.shared.modules; modules.of(pkg) != modules.of("main") {
		return t.fn.Call(in) // a library's goroutines serve its connections, not one call
	}
	label, created := strconv.FormatInt(d.b.shared.calls.Add(1), 10), goroutinesCreated()
	pprof.Do(context.Background(), pprof.Labels(callLabel, label), func(context.Context) { out = t.fn.Call(in) })
	if goroutinesCreated() == created {
		return out
	}
	for look := 0; hasGoroutine(label, pkg); look++ {
		if d.strays = look == strayLooks; d.strays {
			break
		}
		time.Sleep(strayPause << look)
	}
	return out
}

// packagePath returns the package that declares the function.
func (t *target) packagePath() string {
	if t.method != nil {
		return t.info.typ.PkgPath()
	}
	name, _, _ := strings.Cut(runtime.FuncForPC(t.value.Pointer()).Name(), "[")
	folder := strings.LastIndexByte(name, '/') + 1
	base, _, _ := strings.Cut(name[folder:], ".")
	return name[:folder] + base
}

func goroutinesCreated() uint64 {
	sample := []metrics.Sample{{Name: "/sched/goroutines-created:goroutines"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// hasGoroutine reports whether a goroutine with the label is running code of pkg, or has not
// begun to run, and so cannot be told from one that will.
func hasGoroutine(label, pkg string) bool {
	var profile strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&profile, 1) // a Builder does not fail
	for stack := range strings.SplitSeq(profile.String(), "\n\n") {
		if strings.Contains(stack, strconv.Quote(callLabel)+":"+strconv.Quote(label)) &&
			(strings.Contains(stack, "\t"+pkg+".") || strings.Count(stack, "\n#\t") <= 1) {
			return true
		}
	}
	return false
}
