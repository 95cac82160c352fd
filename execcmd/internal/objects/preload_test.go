package objects_test

import (
	"testing"

	"github.com/execbot/execbot/sandbox"
)

func TestTheSnapshotHasEveryModuleAndNoMadeUpCommand(t *testing.T) {
	newWorld(t).expect(`
		import sys; {"discord.ui.views", "discord.ext.tasks", "discord.webhook"} <= sys.modules.keys() => True
		x => NameError: name 'x' is not defined
		author.name, guild.id == $GUILD => ('owner', True)
	`)
}

// A replay by another release imports the recorded package, as does a session with very little memory.
func TestThePackageWorksWithoutTheSnapshot(t *testing.T) {
	w := newWorld(t)
	w.session.Close()
	plain := *w.hub.Extension()
	w.session = engine.NewSession(sandbox.SessionConfig{Extension: &plain})
	w.expect(`
		import sys; "discord._preload" in sys.modules => False
		author.name, author.guild_permissions.administrator, guild.invites(), "clone" in dir(channel) => ('owner', True, [], True)
		discord.ui.Button(label="Go").label, channel.send("hello").content => ('Go', 'hello')
	`)
}
