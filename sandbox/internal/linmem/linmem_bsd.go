//go:build unix && !linux

package linmem

import "os"

func namelessFile() (*os.File, error) { return unlinkedTempFile() }
func avoidHugePages([]byte)           {}
func populate([]byte) bool            { return false }
