package replay

import (
	"context"
	"path/filepath"
)

// T is the part of *testing.T that Test uses.
type T[Self any] interface {
	Helper()
	Context() context.Context
	Run(name string, f func(Self)) bool
	Errorf(format string, args ...any)
	Logf(format string, args ...any)
}

// Test checks each transcript and recording under paths, as a subtest of t that is named after
// the file. See Find and Runner.Check.
func Test[TT T[TT]](t TT, cfg Config, paths ...string) {
	t.Helper()
	files, err := Find(paths...)
	if err != nil {
		t.Errorf("%v", err)
		return
	}
	runner := NewRunner(cfg)
	defer runner.Close()
	for _, path := range files {
		t.Run(subtestName(path, paths), func(t TT) {
			t.Helper()
			report, err := runner.Check(t.Context(), path)
			for _, warning := range report.Warnings {
				t.Logf("%s", warning)
			}
			if report.Updated > 0 {
				t.Logf("%s: updated", path)
			}
			if err != nil {
				t.Errorf("\n%v", err)
			}
		})
	}
}

// subtestName drops the directory that was given.
func subtestName(path string, roots []string) string {
	for _, root := range roots {
		if name, err := filepath.Rel(root, path); err == nil && name != "." && filepath.IsLocal(name) {
			return filepath.ToSlash(name)
		}
	}
	return filepath.Base(path)
}
