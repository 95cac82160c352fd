package chat

import (
	"context"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
)

// screen prints what happens on the loopback Discord, and numbers the messages for the user.
type screen struct {
	discord *discordtest.Server
	out     io.Writer
	colours bool // out is a terminal

	mu      sync.Mutex
	paused  bool
	printed int               // how many of the bot's actions
	ids     []string          // of the messages, by number less one
	numbers map[string]int    // by ID
	shown   map[string]string // each message's body as it was last printed
	names   map[string]string // of users, roles and channels, by ID
	// menuKinds says which select menu lists each role and channel. The other names are users'.
	menuKinds map[string]discordgo.ComponentType
	form      *form // shown, and not yet taken by the loop that reads the input
}

func newScreen(discord *discordtest.Server, out io.Writer) *screen {
	return &screen{discord: discord, out: out, numbers: map[string]int{}, shown: map[string]string{}, names: map[string]string{
		discord.BotID: "execbot", discord.OwnerID: "owner", discord.MemberID: "member", discord.ChannelID: "general",
	}, menuKinds: map[string]discordgo.ComponentType{discord.ChannelID: discordgo.ChannelSelectMenuComponent}}
}

// watch prints the bot's actions as they come, until ctx ends.
func (s *screen) watch(ctx context.Context) {
	for action := range s.discord.Feed(ctx, 0) {
		s.mu.Lock()
		if !s.paused && action.Index >= s.printed {
			s.catchUpLocked()
		}
		s.mu.Unlock()
	}
}

// setPaused stops or resumes the printing of the bot's actions. Resuming prints those that were
// missed.
func (s *screen) setPaused(paused bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.paused = paused; !paused {
		s.catchUpLocked()
	}
}

// catchUpLocked prints the actions that have not been printed yet. It leaves out a progress report
// that a later edit has already replaced.
func (s *screen) catchUpLocked() {
	now, cancel := context.WithCancel(context.Background())
	cancel() // so that the feed gives what there is
	actions := slices.Collect(s.discord.Feed(now, s.printed))
	s.printed += len(actions)
	lastEdit := map[string]int{}
	for i, action := range actions {
		if action.Kind == discordtest.ActionEdit {
			lastEdit[action.Message.ID] = i
		}
	}
	for i, action := range actions {
		if lastEdit[action.Message.ID] <= i || !hasExecButtons(action.Message) {
			s.printAction(action)
		}
	}
}

func (s *screen) printAction(a discordtest.Action) {
	switch a.Kind {
	case discordtest.ActionSend, discordtest.ActionEdit:
		s.printMessage(a.Message)
	case discordtest.ActionModal:
		if !isExecCommands(a.Modal.CustomID) {
			s.showFormLocked(a)
		}
	case discordtest.ActionDefer, discordtest.ActionTyping, discordtest.ActionSetCommand:
	default:
		if a.Kind == discordtest.ActionCreateChannel || a.Kind == discordtest.ActionEditChannel {
			s.names[a.ChannelID], s.menuKinds[a.ChannelID] = a.Detail, discordgo.ChannelSelectMenuComponent
		} else if a.Kind == discordtest.ActionCreateRole || a.Kind == discordtest.ActionEditRole {
			s.names[a.RoleID], s.menuKinds[a.RoleID] = a.Detail, discordgo.RoleSelectMenuComponent
		}
		fmt.Fprintf(s.out, "* execbot %s\n\n", s.describe(a))
	}
}

func (s *screen) printMessage(m discordtest.Message) {
	body := s.body(m)
	before, edited := s.shown[m.ID]
	if edited && body == before {
		return
	}
	s.shown[m.ID] = body
	var details []string
	addDetail := func(applies bool, text string) {
		if applies {
			details = append(details, text)
		}
	}
	addDetail(edited, "edited")
	if m.MessageReference != nil && !edited {
		addDetail(true, "replying to "+s.number(m.MessageReference.MessageID))
	}
	addDetail(m.Ephemeral, "privately")
	addDetail(m.GuildID == "" && m.ChannelID != s.discord.ChannelID, "by direct message")
	addDetail(m.GuildID != "" && m.ChannelID != s.discord.ChannelID, "in #"+s.known(m.ChannelID))
	pinged := m.Pings.Everyone || len(m.Pings.Users)+len(m.Pings.Roles) > 0
	addDetail(pinged && m.Author.ID == s.discord.BotID, "with a ping")
	author := s.known(m.Author.ID)
	if m.WebhookID == m.Author.ID && m.WebhookID != s.discord.BotID {
		author = "execbot"
		addDetail(true, "by webhook as "+m.Author.Username)
	}
	heading := s.number(m.ID) + " " + author
	if len(details) > 0 {
		heading += " (" + strings.Join(details, ", ") + ")"
	}
	if edited && hasExecButtons(m) {
		body = withoutRepeat(before, body)
	}
	separator := " "
	if strings.Contains(body, "\n") {
		separator = "\n"
	}
	fmt.Fprintf(s.out, "%s:%s%s\n\n", heading, separator, body)
}

// withoutRepeat shortens output that is streamed by edits to its new lines.
func withoutRepeat(before, after string) string {
	old, lines := strings.Split(before, "\n"), strings.Split(after, "\n")
	same := 0
	for same < min(len(old), len(lines)) && old[same] == lines[same] {
		same++
	}
	if same < 3 {
		return after
	}
	return strings.Join(append([]string{"…"}, lines[same:]...), "\n")
}

func (s *screen) number(id string) string {
	if s.numbers[id] == 0 {
		s.ids = append(s.ids, id)
		s.numbers[id] = len(s.ids)
	}
	return fmt.Sprint("#", s.numbers[id])
}

func (s *screen) known(id string) string {
	if name, ok := s.names[id]; ok {
		return name
	}
	return id
}

// act does something as a person, and numbers its message before the bot can answer. With echo
// it also prints it.
func (s *screen) act(echo bool, do func() (discordtest.Message, error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	m, err := do()
	if err == nil && echo {
		s.printMessage(m)
	} else if err == nil {
		s.number(m.ID)
	}
	return err
}

// show prints messages again, whole.
func (s *screen) show(messages []discordtest.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.catchUpLocked()
	for _, m := range messages {
		delete(s.shown, m.ID)
		s.printMessage(m)
	}
}

// messages yields those that still exist, newest first, with their numbers.
func (s *screen) messages() iter.Seq[numbered] {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.catchUpLocked()
	ids := s.ids // it is only ever appended to
	return func(yield func(numbered) bool) {
		for i, id := range slices.Backward(ids) {
			if m, exists := s.discord.Message(id); exists && !yield(numbered{m, i + 1}) {
				return
			}
		}
	}
}

type numbered struct {
	discordtest.Message
	number int
}

func (s *screen) name(id string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.known(id)
}

// user returns the ID of the person with that name, who joins the guild if they are new.
func (s *screen) user(name string) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, known := range s.names {
		if strings.EqualFold(known, name) && s.menuKinds[id] != discordgo.RoleSelectMenuComponent {
			if id == s.discord.BotID || id == s.discord.ChannelID {
				return "", fmt.Errorf("%s is not a person", known)
			}
			return id, nil
		}
	}
	id := s.discord.AddUser(name)
	s.names[id] = name
	return id, s.discord.Join(s.discord.GuildID, id)
}
