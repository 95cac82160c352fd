package wasmpatch

import (
	"maps"
	"slices"
)

// linker numbers the functions and globals that the exports can reach, and drops the rest.
type linker struct {
	*module
	imports, defined []*function
	functionIndex    map[uint32]uint32
	globalIndex      map[uint32]uint32
	globalValues     []uint32
}

func link(m *module) *linker {
	l := &linker{module: m, functionIndex: map[uint32]uint32{}, globalIndex: map[uint32]uint32{}}
	live := make([]bool, len(m.functions))
	var visit func(uint32)
	visit = func(index uint32) {
		if !live[index] {
			live[index] = true
			for _, callee := range m.functions[index].callees() {
				visit(callee)
			}
		}
	}
	for _, e := range m.exports {
		if e.kind == kindFunction {
			visit(e.index)
		}
	}
	collect := func(imported bool) (list []*function) {
		for i, f := range m.functions {
			if live[i] && (f.code == nil) == imported {
				l.functionIndex[uint32(i)] = uint32(len(l.functionIndex))
				list = append(list, f)
			}
		}
		return list
	}
	l.imports = collect(true)
	l.defined = collect(false)
	for _, f := range l.defined {
		f.rewrite(l.renumber)
	}
	return l
}

func (l *linker) renumber(out asm, in instr) asm {
	switch in.op {
	case opCall:
		return out.call(l.functionIndex[in.arg])
	case opGlobalGet, opGlobalSet:
		return out.op(in.op).u32(l.global(in.arg))
	}
	return nil
}

func (l *linker) global(old uint32) uint32 {
	index, ok := l.globalIndex[old]
	if !ok {
		index = uint32(len(l.globalValues))
		l.globalIndex[old] = index
		l.globalValues = append(l.globalValues, l.globals[old])
	}
	return index
}

func (m *module) typeIndex(s Signature) int {
	if !slices.Contains(m.types, s) {
		m.types = append(m.types, s)
	}
	return slices.Index(m.types, s)
}

// vector encodes a list.
func vector[T any](items []T, encode func(asm, T) asm) asm {
	out := asm{}.count(len(items))
	for _, item := range items {
		out = encode(out, item)
	}
	return out
}

// encode writes the module. It has no data segments, which would overwrite the snapshot.
func (l *linker) encode(withCode bool) []byte {
	var sections [sectionCode + 1]asm
	sections[sectionImport] = vector(l.imports, func(out asm, f *function) asm {
		return out.bytes([]byte(HostModule)).bytes([]byte(f.imported)).op(kindFunction).count(l.typeIndex(f.Signature))
	})
	sections[sectionFunction] = vector(l.defined, func(out asm, f *function) asm {
		return out.count(l.typeIndex(f.Signature))
	})
	sections[sectionType] = vector(l.types, func(out asm, s Signature) asm {
		return out.op(0x60).bytes([]byte(s.Params)).bytes([]byte(s.Results))
	})
	// Pyodide's constructors keep JavaScript values in tables; they start empty.
	sections[sectionTable] = asm{}.count(l.tables).op(slices.Repeat([]byte{typeExternref, 1, 0, 127}, l.tables)...)
	sections[sectionMemory] = asm{1, 0}.u32(InitialSize / PageSize)
	sections[sectionExport] = vector(slices.Sorted(maps.Keys(l.exports)), func(out asm, name string) asm {
		e := l.exports[name]
		switch e.kind {
		case kindFunction:
			e.index = l.functionIndex[e.index]
		case kindGlobal:
			e.index = l.global(e.index)
		}
		return out.bytes([]byte(name)).op(e.kind).u32(e.index)
	})
	sections[sectionGlobal] = vector(l.globalValues, func(out asm, value uint32) asm {
		return out.op(typeI32, 1).i32(int32(value)).op(opEnd)
	})
	sections[sectionCode] = vector(l.defined, func(out asm, f *function) asm {
		if !withCode {
			return out.bytes(asm{0, opUnreachable, opEnd})
		}
		body := vector(f.locals, func(out asm, l local) asm { return out.u32(l.count).op(l.kind) })
		return out.bytes(body.op(f.code...))
	})
	out := asm(header)
	for id, section := range sections {
		if section != nil {
			out = out.op(byte(id)).bytes(section)
		}
	}
	return out
}

// Imports lists the host functions that a patched module needs.
func Imports(patched []byte) ([]Import, error) {
	m := &module{}
	r := reader{rest: patched}
	r.take(uint32(len(header)))
	for _, id := range []byte{sectionType, sectionImport} {
		r.expect(id, "section")
		section := reader{rest: r.bytes()}
		if m.parseSection(id, &section); section.err != nil {
			r.fail(section.err)
		}
	}
	imports := make([]Import, len(m.functions))
	for i, f := range m.functions {
		imports[i] = Import{f.imported, f.Signature}
	}
	return imports, r.err
}
