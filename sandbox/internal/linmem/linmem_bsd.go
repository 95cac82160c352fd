//go:build unix && !linux

package linmem

import "os"

func namelessFile() (*os.File, error)      { return unlinkedTempFile() }
func avoidHugePages([]byte)                {}
func populate([]byte)                      {}
func pageUses([]byte) func(uint32) pageUse { return nil }
