package harness

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/spell"
)

// directory ties the names of one kind of thing to IDs. Letter case does not matter.
type directory struct {
	kind   string
	byName map[string]string
	names  map[string]string
}

func newDirectory(kind string) *directory {
	return &directory{kind: kind, byName: map[string]string{}, names: map[string]string{}}
}

func (d *directory) add(name, id string) { d.byName[strings.ToLower(name)], d.names[id] = id, name }

func (d *directory) has(name string) bool { return d.byName[strings.ToLower(name)] != "" }

func (d *directory) id(name string) (string, error) {
	for _, spelling := range []string{name, strings.TrimLeft(name, "@#")} {
		if id := d.byName[strings.ToLower(spelling)]; id != "" {
			return id, nil
		}
	}
	hint := spell.Hint(name, slices.Sorted(maps.Values(d.names)))
	if hint == "" {
		hint = fmt.Sprintf("; add it further up with: %s NAME", d.kind)
	}
	return "", fmt.Errorf("there is no %s %.40q%s", d.kind, name, hint)
}

// ids adds the IDs of names to list.
func (d *directory) ids(names, list []string) ([]string, error) {
	for _, name := range names {
		id, err := d.id(name)
		if err != nil {
			return nil, err
		}
		list = append(list, id)
	}
	return list, nil
}

// name returns the name for id, or id itself if it has none.
func (d *directory) name(id string) string {
	if name := d.names[id]; name != "" {
		return name
	}
	return id
}

var mention = regexp.MustCompile(`<(@&|@!?|#)([^<>\n]{1,100})>`)

// withIDs turns <@alice>, <@&mods> and <#general> into the mentions that Discord would send.
func (r *Run) withIDs(text string) string {
	return r.respell(text, func(d *directory, name string) string { return d.byName[strings.ToLower(name)] })
}

// withNames undoes withIDs.
func (r *Run) withNames(text string) string {
	return r.respell(text, func(d *directory, id string) string {
		if name := d.names[id]; d.byName[strings.ToLower(name)] == id && !strings.ContainsAny(name, "<>\n") {
			return name
		}
		return ""
	})
}

func (r *Run) respell(text string, look func(*directory, string) string) string {
	return mention.ReplaceAllStringFunc(text, func(whole string) string {
		match, d := mention.FindStringSubmatch(whole), r.users
		switch match[1] {
		case "@&":
			d = r.roles
		case "#":
			d = r.channels
		}
		if found := look(d, match[2]); found != "" {
			return "<" + match[1] + found + ">"
		}
		return whole
	})
}

// permissionNames are discord.py's, each at the place of its bit.
const permissionNames = `create_instant_invite kick_members ban_members administrator manage_channels manage_guild
	add_reactions view_audit_log priority_speaker stream view_channel send_messages send_tts_messages
	manage_messages embed_links attach_files read_message_history mention_everyone use_external_emojis
	view_guild_insights connect speak mute_members deafen_members move_members use_voice_activation
	change_nickname manage_nicknames manage_roles manage_webhooks manage_expressions use_application_commands
	request_to_speak manage_events manage_threads create_public_threads create_private_threads
	use_external_stickers send_messages_in_threads use_embedded_activities moderate_members`

func permissions(names []string) (bits int64, err error) {
	known := strings.Fields(permissionNames)
	for _, name := range names {
		bit := slices.Index(known, strings.ToLower(strings.NewReplacer("-", "_", " ", "_").Replace(name)))
		if bit < 0 {
			return 0, fmt.Errorf("there is no permission %.40q%s", name, spell.Hint(name, known))
		}
		bits |= 1 << bit
	}
	return bits, nil
}

// errorText returns err's message without the package prefix, for the author of a transcript.
func errorText(err error) string { return strings.TrimPrefix(err.Error(), "discordtest: ") }
