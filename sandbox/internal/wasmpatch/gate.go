package wasmpatch

import "slices"

// Gate is the export through which the host calls C. Its arguments are a function's number and
// GateArguments more, and it has one result. wazero gives each export that is looked up a stack of
// its own, so a single one for all functions saves a new instance most of its allocations.
const Gate = "gate"

// GateArguments is the most parameters that a function behind the gate has.
const GateArguments = 3

// Stretch, as a function's name, recurses as deep as its argument says and does nothing else.
const Stretch = "stretch"

func gateFunctions() []string {
	return []string{
		"__wasm_call_ctors", "malloc", "free", "Py_InitializeEx", "Py_DecRef",
		"PyInterpreterState_Main", "PyThreadState_New", "PyThreadState_Clear", "PyThreadState_DeleteCurrent",
		"PyUnstable_ThreadState_SetStackProtection", "PyEval_SaveThread", "PyEval_RestoreThread",
		"PyImport_AddModule", "PyImport_ImportModule", "PyModule_AddFunctions", "PyObject_GetAttrString",
		"PyObject_CallNoArgs", "PyObject_CallOneArg", "PyBytes_FromStringAndSize", "PyErr_GetRaisedException",
		"PyThreadState_GetUnchecked", "PyGC_Collect", Stretch,
	}
}

// GateNumber returns a function's number. The gate traps on that of an unknown one.
func GateNumber(name string) uint32 { return uint32(slices.Index(gateFunctions(), name)) }

func (p *patcher) addGate() uint32 {
	const number, first = 0, 1 // locals
	gate := &function{Signature: ints(1+GateArguments, 1)}
	self := p.add(gate)
	var a asm
	for i, name := range gateFunctions() {
		a = a.get(number).i32(int32(i)).op(opI32Eq, opIf, void)
		if name == Stretch {
			a = a.get(first).op(opIf, void).addTo(first, -1).getRange(number, 1+GateArguments).call(self).op(opDrop, opEnd).i32(0)
		} else {
			target := p.exported(name)
			signature := p.functions[target].Signature
			if a = a.getRange(first, len(signature.Params)).call(target); signature.Results == "" {
				a = a.i32(0)
			}
		}
		a = a.op(opReturn, opEnd)
	}
	gate.code = a.op(opUnreachable, opEnd)
	return self
}
