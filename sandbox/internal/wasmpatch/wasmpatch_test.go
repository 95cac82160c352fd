package wasmpatch

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
)

// The machine's tests cover the passes on the real runtime. These cover them on small modules.

// sample returns a patcher for a module that exports f as "f".
func sample(f *function) *patcher {
	p := &patcher{module: &module{
		functions: []*function{f},
		globals:   make([]uint32, stackLimit+1),
		exports:   map[string]export{"f": {kindFunction, 0}, "memory": {kindMemory, 0}},
	}}
	p.globals[stackPointer] = heapBase
	p.declareFuel()
	return p
}

func instantiate(t *testing.T, p *patcher, tick func()) api.Module {
	t.Helper()
	require.NoError(t, p.err)
	r := wazero.NewRuntimeWithConfig(t.Context(), wazero.NewRuntimeConfigInterpreter())
	t.Cleanup(func() { r.Close(context.Background()) })
	_, err := r.NewHostModuleBuilder(HostModule).
		NewFunctionBuilder().WithFunc(tick).Export(TickImport).
		NewFunctionBuilder().WithFunc(func() {}).Export(DeepenImport).Instantiate(t.Context())
	require.NoError(t, err)
	m, err := r.Instantiate(t.Context(), link(p.module).encode(true))
	require.NoError(t, err)
	return m
}

func TestIntegersRoundTrip(t *testing.T) {
	for _, v := range []int32{0, 63, 64, -64, -65, 8191, 8192, math.MaxInt32, math.MinInt32} {
		r := reader{rest: asm{}.i32(v).op(opEnd).u32(uint32(v))}
		assert.Equal(t, []uint32{uint32(v), uint32(v)}, []uint32{r.constant(), r.u32()})
		assert.NoError(t, r.err)
	}
}

func TestRecursionWithoutLoopsBurnsFuel(t *testing.T) {
	half := asm{}.get(0).i32(1).op(opI32Sub).call(0)
	p := sample(&function{Signature: ints(1, 0), code: asm{}.get(0).op(opIf, void).op(half...).op(half...).op(opEnd, opEnd)})
	p.guardRecursion()
	ticks := 0
	_, err := instantiate(t, p, func() { ticks++ }).ExportedFunction("f").Call(t.Context(), 17)
	require.NoError(t, err)
	assert.Equal(t, (1<<18)/fuelPerTick, ticks)
}

// randomCode makes statements over four pointers, each of which stays within an area of memory.
func randomCode(random *rand.Rand, a asm, depth int) asm {
	const pointers, sum = 4, 4
	budget := uint32(sum + 1 + depth)
	pointer := func() uint32 { return random.Uint32N(pointers) }
	address := func(a asm) asm {
		if random.IntN(5) == 0 {
			return a.i32(sampleArea + random.Int32N(64))
		}
		a = a.get(pointer())
		for range random.IntN(3) {
			a = a.i32(random.Int32N(400) - 200).op(opI32Add + byte(random.IntN(2)))
			if random.IntN(3) == 0 {
				a = a.tee(pointer())
			}
		}
		return a
	}
	for range 1 + random.IntN(6) {
		switch kind := random.IntN(9); {
		case kind < 2:
			a = address(a).set(pointer())
		case kind < 4:
			a = address(a).load(random.Uint32N(300)).get(sum).op(opI32Add).set(sum)
		case kind < 6 || depth == 3:
			a = address(address(a)).load(0).get(sum).op(opI32Add).store(random.Uint32N(300))
		case kind == 6:
			a = randomCode(random, a.get(sum).i32(1).op(opI32And, opIf, void), depth+1)
			a = randomCode(random, a.op(opElse), depth+1).op(opEnd)
		case kind == 7:
			a = randomCode(random, a.op(opBlock, void), depth+1).get(sum).i32(2).op(opI32And).brIf(0)
			a = randomCode(random, a, depth+1).op(opEnd)
		default:
			a = randomCode(random, a.op(opBlock, void, opLoop, void), depth+1).addTo(budget, 1).
				get(budget).i32(3).op(opI32And, opI32Eqz, opBrTable, 1, 0, 1, opEnd, opEnd)
		}
	}
	return a
}

const sampleArea = 1 << 20

func TestRewrittenCodeComputesTheSame(t *testing.T) {
	contents := make([]byte, 2*sampleArea)
	rand.NewChaCha8([32]byte{}).Read(contents)
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		var code asm
		for range 10 {
			code = randomCode(random, code, 0)
		}
		run := func(passes func(*patcher)) ([]uint64, []byte) {
			p := sample(&function{Signature: ints(8, 1), code: slices.Clone(code).get(4).op(opEnd)})
			passes(p)
			m := instantiate(t, p, func() {})
			m.Memory().Write(0, contents)
			result, err := m.ExportedFunction("f").Call(t.Context(), sampleArea, sampleArea+8, sampleArea+64, sampleArea-32, 0, 0, 0, 0)
			require.NoError(t, err)
			memory, _ := m.Memory().Read(0, 2*sampleArea)
			return result, memory
		}
		want, wantMemory := run(func(*patcher) {})
		got, gotMemory := run(func(p *patcher) {
			p.globals[p.fuel] = 2
			p.shareBoundsChecks()
			p.meterLoops()
			p.fuseBranches()
		})
		require.Equal(t, want, got, "seed %d", seed)
		require.True(t, slices.Equal(wantMemory, gotMemory), "seed %d", seed)
	}
}

func TestAFusedBranchIsTakenWhenItsComparisonIsTrue(t *testing.T) {
	const lastComparison = 0x66
	for op := byte(opI32Eqz); op <= lastComparison; op++ {
		operand := func(a asm, local uint32) asm {
			const i64ExtendS, f32ConvertS, f64ConvertS = 0xac, 0xb2, 0xb7
			switch a = a.get(local); {
			case op >= 0x61:
				return a.op(f64ConvertS)
			case op >= 0x5b:
				return a.op(f32ConvertS)
			case op >= 0x50:
				return a.op(i64ExtendS)
			}
			return a
		}
		comparison := operand(nil, 0)
		if isBinary(op) {
			comparison = operand(comparison, 1)
		}
		comparison = slices.Clip(comparison.op(op))
		branches := asm{opBlock, void, opBlock, void}.op(comparison...).brIf(1).op(opEnd).i32(0).op(opReturn, opEnd).i32(1)
		branchesWithValue := asm{}.i32(1).op(comparison...).brIf(0).op(opDrop).i32(0)
		var functions []api.Function
		for _, code := range []asm{comparison, branches, branchesWithValue} {
			p := sample(&function{Signature: ints(2, 1), code: code.op(opEnd)})
			p.fuseBranches()
			functions = append(functions, instantiate(t, p, func() {}).ExportedFunction("f"))
		}
		for pair := range int32(9) {
			var results []uint64
			for _, f := range functions {
				result, err := f.Call(t.Context(), api.EncodeI32(pair/3-1), api.EncodeI32(pair%3-1))
				require.NoError(t, err)
				results = append(results, result...)
			}
			assert.Len(t, slices.Compact(results), 1, "opcode %#x, pair %d", op, pair)
		}
	}
}

func sampleBinary() []byte {
	p := sample(&function{Signature: ints(8, 0), code: randomCode(rand.New(rand.NewPCG(1, 0)), nil, 0).op(opEnd)})
	p.meterLoops()
	p.functions[0].code = asm{}.call(p.tick).op(p.functions[0].code...)
	return link(p.module).encode(true)
}

func TestOtherModulesAreRefused(t *testing.T) {
	binary := sampleBinary()
	imports, err := Imports(binary)
	require.NoError(t, err)
	assert.Equal(t, []Import{{Name: TickImport}, {Name: DeepenImport}}, imports)
	_, err = Patch(binary)
	assert.ErrorContains(t, err, "not the pinned build")
	_, err = Patch(binary[:len(binary)-1])
	assert.ErrorIs(t, err, errTruncated)
}

func FuzzReader(f *testing.F) {
	f.Add(sampleBinary())
	f.Add([]byte(header + "\x01\x05\xff\xff\xff\xff\x0f"))
	f.Fuzz(func(t *testing.T, binary []byte) {
		_, _ = Imports(binary)
		bodies := [][]byte{binary}
		if m, err := parse(binary); err == nil {
			_ = m.check()
			for _, f := range m.functions {
				bodies = append(bodies, f.code)
			}
		}
		for _, body := range bodies {
			if list, err := decode(body, nil); err == nil {
				var joined []byte
				for _, in := range list {
					joined = append(joined, in.raw...)
				}
				require.Equal(t, string(body), string(joined))
			}
		}
	})
}
