package execcmd

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/internal/bridge"
)

// maxLoggedMaps is how many maps without a lock are named for one global.
const maxLoggedMaps = 10

// checkGlobals refuses a global that would make every session fail to start, and
// logs the maps that Python would read without a lock.
func checkGlobals(globals map[string]any, logger *slog.Logger) error {
	for _, name := range slices.Sorted(maps.Keys(globals)) {
		value := globals[name]
		if _, ok := value.(*discordgo.Session); ok { // Python gets a view in its place
			value = nil
		}
		own, library, err := bridge.CheckGlobal(name, value)
		if err != nil {
			return fmt.Errorf("execcmd: Config.Globals[%q]: %w", name, err)
		}
		if len(own) > 0 {
			logger.Warn("found no lock for these maps: reading one from Python while the bot writes it ends the process. "+
				`Declare a mutex above it, use loopbridge.Locked, or tag it py:",lock=none" if it never changes`,
				"maps", firstMaps(own), "count", len(own))
		}
		if len(library) > 0 { // mostly configuration, and not the author's to change
			logger.Info("found no lock for these maps inside libraries", "maps", firstMaps(library), "count", len(library))
		}
	}
	return nil
}

func firstMaps(paths []string) string {
	return strings.Join(paths[:min(len(paths), maxLoggedMaps)], ", ")
}
