// Package transformfs passes the rewriter's Python files from package transform to package sandbox.
//
// Go can embed files only from a package's own folder, and transform is public, so a function
// there would become part of the API. Passing the files through this package keeps them private.
package transformfs

import "io/fs"

// Guest is the folder to put on the guest's module path. Package transform sets it while the
// program starts, so a reader must import transform too. It never changes afterwards.
var Guest fs.FS
