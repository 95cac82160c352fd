package wasmpatch

import (
	"slices"
	"strings"
)

// needsHost reports whether an import is a system call. The others exist to talk to JavaScript.
func needsHost(name string) bool {
	for _, prefix := range []string{"__syscall_", "fd_", "environ_", "clock_"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return slices.Contains([]string{
		TickImport, DeepenImport, ReclaimImport, "exit", "proc_exit", "_abort_js", "__assert_fail", "random_get",
		"emscripten_date_now", "emscripten_get_now", "emscripten_resize_heap", "emscripten_get_heap_max",
		"_tzset_js", "_gmtime_js", "_localtime_js", "_mktime_js", "_timegm_js", "_mmap_js", "_munmap_js", "_msync_js",
	}, name)
}

// stubResult is what a JavaScript import answers, where zero would claim success.
func stubResult(name string) int32 {
	const eaiFail, enosys = -4, -52
	switch name {
	case "getaddrinfo", "getnameinfo":
		return eaiFail
	case "_emscripten_system", "_setitimer_js":
		return enosys
	}
	return 0
}

// replaceImports gives each JavaScript import a body that does nothing, so none reaches the host.
func (p *patcher) replaceImports() {
	for _, f := range p.functions {
		if f.imported == "" || needsHost(f.imported) {
			continue
		}
		var body asm
		for _, result := range []byte(f.Results) {
			switch result {
			case typeI32:
				body = body.i32(stubResult(f.imported))
			case typeExternref:
				body = body.op(opRefNull, typeExternref)
			default:
				body = body.get(f.addLocal(result))
			}
		}
		f.code = body.op(opEnd)
	}
	// The C wrapper of the trampoline only asks whether to use JavaScript. Both become one dispatcher.
	trampoline := p.imported(trampolineImport)
	wrapper := p.functions[p.callerOf(trampolineImport, ints(4, 1))]
	wrapper.locals, wrapper.code = nil, asm{}.getRange(0, 4).call(trampoline).op(opEnd)
	p.functions[trampoline].code = nil

	// raise() calls a signal's C handler by way of JavaScript.
	p.functions[p.imported("__call_sighandler")].code =
		asm{}.get(1).get(0).op(opCallIndirect).count(p.typeIndex(ints(1, 0))).op(0, opEnd)
}
