package diskcache

// shareDir has nothing to do: on Windows a new directory inherits the rights of its parent.
func shareDir(_, _ string) {}
