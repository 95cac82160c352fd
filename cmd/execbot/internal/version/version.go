// Package version says which build of execbot this is.
package version

import (
	"runtime/debug"
	"strings"
)

// String returns the module's version, which Go takes from the tag or commit that it builds.
func String() string {
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Version == "" {
		return "devel"
	}
	return strings.Trim(info.Main.Version, "()")
}
