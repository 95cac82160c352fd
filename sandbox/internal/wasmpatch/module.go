package wasmpatch

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

const header = "\x00asm\x01\x00\x00\x00"

const (
	sectionType     = 1
	sectionImport   = 2
	sectionFunction = 3
	sectionTable    = 4
	sectionMemory   = 5
	sectionGlobal   = 6
	sectionExport   = 7
	sectionElement  = 9
	sectionCode     = 10
	sectionData     = 11

	kindFunction = 0
	kindMemory   = 2
	kindGlobal   = 3
)

// Signature is a function's type, one value type a byte.
type Signature struct{ Params, Results string }

// Import is a function that the host provides.
type Import struct {
	Name string
	Signature
}

type function struct {
	Signature
	imported string // the import's name, until it gets code
	locals   []local
	code     []byte
}

type local struct {
	count uint32
	kind  byte
}

// localCount includes the parameters.
func (f *function) localCount() int {
	n := len(f.Params)
	for _, l := range f.locals {
		n += int(l.count)
	}
	return n
}

// addLocal declares one more local and returns its index.
func (f *function) addLocal(kind byte) uint32 {
	f.locals = append(slices.Clip(f.locals), local{1, kind})
	return uint32(f.localCount() - 1)
}

// blockType is the type of a block that could hold the function's code.
func (f *function) blockType() byte {
	if f.Results == "" {
		return void
	}
	return f.Results[0]
}

type export struct {
	kind  byte
	index uint32
}

type segment struct {
	address uint32
	data    []byte
}

// module is the subset of WebAssembly that Emscripten emits for the runtime.
type module struct {
	types          []Signature
	functions      []*function
	globals        []uint32 // initial values; all are i32, and imported ones are zero
	exports        map[string]export
	tables         int
	pointerTargets []uint32 // the function that each C function pointer, less one, stands for
	data           []segment
}

func parse(binary []byte) (*module, error) {
	rest, ok := bytes.CutPrefix(binary, []byte(header))
	if !ok {
		return nil, errors.New("not a WebAssembly module")
	}
	m := &module{exports: map[string]export{}}
	for r := (reader{rest: rest}); len(r.rest) > 0; {
		id := r.byte()
		section := reader{rest: r.bytes()}
		m.parseSection(id, &section)
		if err := errors.Join(r.err, section.err); err != nil {
			return nil, fmt.Errorf("section %d: %w", id, err)
		}
	}
	return m, nil
}

func (m *module) parseSection(id byte, r *reader) {
	switch id {
	case sectionType:
		for range r.count() {
			r.expect(0x60, "function type")
			m.types = append(m.types, Signature{string(r.bytes()), string(r.bytes())})
		}
	case sectionImport:
		for range r.count() {
			m.parseImport(r)
		}
	case sectionFunction:
		for range r.count() {
			m.functions = append(m.functions, &function{Signature: m.parseTypeIndex(r)})
		}
	case sectionTable:
		m.tables = r.count()
	case sectionGlobal:
		for range r.count() {
			r.expect(typeI32, "type of a global")
			r.byte()
			m.globals = append(m.globals, r.constant())
		}
	case sectionExport:
		for range r.count() {
			name := string(r.bytes())
			m.exports[name] = export{r.byte(), r.u32()}
		}
	case sectionElement:
		r.expect(1, "number of element segments")
		r.expect(0, "kind of element segment")
		if r.constant() != 1 {
			r.fail(errors.New("function pointers do not start at 1"))
		}
		for range r.count() {
			m.pointerTargets = append(m.pointerTargets, r.u32())
		}
	case sectionCode:
		m.parseCode(r)
	case sectionData:
		for range r.count() {
			r.expect(0, "kind of data segment")
			m.data = append(m.data, segment{r.constant(), r.bytes()})
		}
	}
}

func (m *module) parseTypeIndex(r *reader) Signature {
	index := r.u32()
	if uint64(index) >= uint64(len(m.types)) {
		r.fail(fmt.Errorf("no type %d", index))
		return Signature{}
	}
	return m.types[index]
}

func (m *module) parseImport(r *reader) {
	r.bytes()
	name := string(r.bytes())
	switch kind := r.byte(); kind {
	case kindFunction:
		m.functions = append(m.functions, &function{Signature: m.parseTypeIndex(r), imported: name})
	case kindGlobal:
		r.expect(typeI32, "type of a global")
		r.byte()
		m.globals = append(m.globals, 0)
	default:
		r.fail(fmt.Errorf("import %q has unsupported kind %d", name, kind))
	}
}

func (m *module) parseCode(r *reader) {
	n := r.count()
	if n > len(m.functions) {
		r.fail(errors.New("more bodies than functions"))
		return
	}
	for _, f := range m.functions[len(m.functions)-n:] {
		body := reader{rest: r.bytes()}
		for range body.count() {
			f.locals = append(f.locals, local{body.u32(), body.byte()})
		}
		if body.err != nil {
			r.fail(body.err)
		}
		f.code = body.rest
	}
}

// add appends a function and returns its index.
func (m *module) add(f *function) uint32 {
	m.functions = append(m.functions, f)
	return uint32(len(m.functions) - 1)
}

// instrs decodes code that has already been checked or was built here.
func instrs(code []byte) []instr {
	list, _ := decode(code, make([]instr, 0, len(code)/2))
	return list
}

// callees lists the functions that f calls directly.
func (f *function) callees() []uint32 {
	var found []uint32
	for r := (reader{rest: f.code}); len(r.rest) > 0; {
		if in := r.instr(); in.op == opCall {
			found = append(found, in.arg)
		}
	}
	return found
}

// rewrite passes each instruction to edit, which returns out with a replacement appended, or nil to keep it.
func (f *function) rewrite(edit func(out asm, in instr) asm) {
	if f.code == nil {
		return
	}
	out := make(asm, 0, len(f.code)+len(f.code)/8)
	for r := (reader{rest: f.code}); len(r.rest) > 0; {
		in := r.instr()
		if edited := edit(out, in); edited != nil {
			out = edited
		} else {
			out = out.op(in.raw...)
		}
	}
	f.code = out
}
