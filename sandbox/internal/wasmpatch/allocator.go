package wasmpatch

// The build has no small-object allocator, so each Python object costs an indirect call and a trip
// through dlmalloc. A short list of freed blocks for each small size avoids both. The blocks stay
// allocated as far as dlmalloc knows, so any code may still resize or free one that it was given.
const (
	largestCachedChunk = 256
	cachedPerSize      = 16

	// A list is its first block and its length, at freeLists plus the size of its chunks.
	listHead, listLength = freeLists, freeLists + 4

	// The size of a dlmalloc chunk is in the word before its block, above three bits of flags.
	chunkHeader, smallestChunk = 4, 16
)

func (p *patcher) cacheSmallBlocks() {
	const argument, chunk, scratch = 0, 1, 2 // locals
	// A chunk's size has room for the header and is a multiple of 8.
	allocate := asm{}.
		get(argument).i32(largestCachedChunk-chunkHeader).op(opI32GtU).brIf(0).
		get(argument).i32(chunkHeader+7).op(opI32Add).i32(-8).op(opI32And).tee(chunk).i32(smallestChunk).
		get(chunk).i32(smallestChunk).op(opI32GtU, opSelect).tee(chunk).
		load(listLength).op(opI32Eqz).brIf(0).
		get(chunk).get(chunk).load(listLength).i32(1).op(opI32Sub).store(listLength).
		get(chunk).get(chunk).load(listHead).tee(scratch).load(0).store(listHead).
		get(scratch)
	free := asm{}.
		get(argument).op(opI32Eqz).brIf(0).
		get(argument).i32(chunkHeader).op(opI32Sub).load(0).i32(-8).op(opI32And).tee(chunk).
		i32(largestCachedChunk).op(opI32GtU).brIf(0).
		get(chunk).load(listLength).tee(scratch).i32(cachedPerSize - 1).op(opI32GtU).brIf(0).
		get(chunk).get(scratch).i32(1).op(opI32Add).store(listLength).
		get(argument).get(chunk).load(listHead).store(0).
		get(chunk).get(argument).store(listHead)

	for _, entry := range []struct {
		name, plain string
		hook        uint32
		cached      asm
	}{
		{"PyMem_Malloc", "malloc", memoryAllocator + allocatorMalloc, allocate},
		{"PyMem_Free", "free", memoryAllocator + allocatorFree, free},
		{"PyObject_Malloc", "malloc", objectAllocator + allocatorMalloc, allocate},
		{"PyObject_Free", "free", objectAllocator + allocatorFree, free},
	} {
		f := p.functions[p.exported(entry.name)]
		original := p.add(new(*f))
		f.locals = []local{{2, typeI32}}
		f.code = asm{opBlock, void, opBlock, void}.
			i32(int32(entry.hook)).load(0).i32(int32(p.word(entry.hook))).op(opI32Ne).brIf(1). // tracemalloc is on
			op(entry.cached...).op(opReturn, opEnd).
			get(argument).call(p.exported(entry.plain)).op(opReturn, opEnd).
			get(argument).call(original).op(opEnd)
	}
}

// retryAllocations makes malloc, calloc and realloc call ReclaimImport when they fail, and try once
// more if that returns true. Python would otherwise raise MemoryError with its heap full of garbage.
func (p *patcher) retryAllocations() {
	reclaim := p.add(&function{imported: ReclaimImport, Signature: ints(1, 1)})
	for _, name := range []string{"malloc", "calloc", "realloc"} {
		f := p.functions[p.exported(name)]
		count := len(f.Params)
		allocate, block := asm{}.getRange(0, count).call(p.add(new(*f))), uint32(count)
		size := asm{}.get(block - 1)
		if name == "calloc" {
			size = size.get(0).op(opI32Mul)
		}
		f.locals = []local{{1, typeI32}}
		f.code = asm{}.op(allocate...).tee(block).op(opI32Eqz, opIf, void).
			op(size...).call(reclaim).op(opIf, void).op(allocate...).set(block).op(opEnd, opEnd).
			get(block).op(opEnd)
	}
}
