package harness

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// Run is one run of a transcript. Only one goroutine may use it.
type Run struct {
	// withoutIntents are the privileged intents that the transcript switches off.
	withoutIntents discordgo.Intent

	harness *Harness
	source  *transcript.Transcript
	server  *discordtest.Server
	session *discordgo.Session
	command *execcmd.Command
	modules []string

	users, roles, channels *directory
	history
	defaultChannel string                       // the channel in which people act
	activeChannel  string                       // the channel of the latest step, where the bot is expected
	forms          map[string]discordtest.Modal // each user's open form, by user ID
	prepared       int                          // the last line that Open has performed
	seen           int                          // how many of the bot's actions have been reported
}

// Open builds the guild of a transcript. The caller must Close the Run before opening another.
func (h *Harness) Open(source *transcript.Transcript) (*Run, error) {
	start, seed, err := startAndSeed(source.Settings)
	if err != nil {
		return nil, err
	}
	h.inputs.restart(start, seed)
	server, err := discordtest.New(discordtest.Config{Clock: h.inputs, Version1: source.Version == 1})
	if err != nil {
		return nil, err
	}
	r := &Run{
		harness: h, source: source, server: server, defaultChannel: server.ChannelID, activeChannel: server.ChannelID,
		users: newDirectory("user"), roles: newDirectory("role"), channels: newDirectory("channel"),
		history: history{byID: map[string]*Message{}}, forms: map[string]discordtest.Modal{},
	}
	r.session = r.newSession()
	r.users.add(transcript.Bot, server.BotID)
	r.users.add(transcript.Owner, server.OwnerID)
	r.users.add(transcript.Member, server.MemberID)
	r.channels.add(transcript.General, server.ChannelID)
	for _, step := range source.Steps {
		// Someone who joins later may be an owner from the start.
		if step.Verb == transcript.User || step.Verb == transcript.App {
			r.addUser(step.Args[0], step.Verb == transcript.App)
		}
	}
	for _, step := range source.Steps {
		if step.InConversation() {
			break
		}
		if err := r.changeGuild(step.Statement); err != nil {
			server.Close()
			return nil, step.Errorf("%s", errorText(err))
		}
		r.prepared = step.Line
	}
	return r, nil
}

// Clock returns the clock that the bot runs on.
func (r *Run) Clock() clock.Clock { return r.harness.inputs }

// Connect starts the bot, with the transcript's settings laid over cfg.
func (r *Run) Connect(ctx context.Context, cfg execcmd.Config, modules map[string]map[string]any) (err error) {
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	if err := r.validate(cfg); err != nil {
		return err
	}
	if err := r.configure(&cfg, r.source); err != nil {
		return err
	}
	for name, members := range modules {
		if err := r.harness.engine.Register(name, members); err != nil {
			return err
		}
		r.modules = append(r.modules, name)
	}
	if r.command, err = execcmd.New(r.harness.engine, cfg); err != nil {
		return err
	}
	dg := r.session
	dg.SyncEvents = true
	dg.Identify.Intents |= execcmd.Intents | discordgo.IntentGuildMembers | discordgo.IntentGuildPresences
	dg.Identify.Intents &^= r.withoutIntents
	if err := r.server.Connect(ctx, dg); err != nil {
		return err
	}
	r.command.Attach(dg)
	return r.settle(ctx)
}

// settle waits until the bot has handled every event, and can do no more until time passes or a
// person acts.
func (r *Run) settle(ctx context.Context) error {
	if err := r.server.Sync(ctx); err != nil {
		return err
	}
	return r.harness.inputs.Settle(ctx)
}

// Perform carries out a step, and returns what the bot then did. The caller must pass the events
// to Remember.
func (r *Run) Perform(ctx context.Context, step transcript.Statement) ([]Event, error) {
	var err error
	switch {
	case step.Line <= r.prepared:
		return nil, nil
	case step.Verb == transcript.Wait:
		d, _ := transcript.ParseDuration(step.Args) // the parser has checked it
		err = r.harness.inputs.Advance(ctx, d)
	case step.Who == "":
		err = r.changeGuild(step)
	default:
		err = r.performAsPerson(step)
	}
	if err == nil {
		err = r.settle(ctx)
	}
	if err != nil {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		return nil, step.Errorf("%s", errorText(err))
	}
	return r.newEvents(), nil
}

// Idle reports whether no code is running or waiting.
func (r *Run) Idle() bool { return r.harness.engine.Stats().Commands == 0 }

// Close stops the bot. It reports whether everything has ended, so that the Harness can run another
// transcript.
func (r *Run) Close() (clean bool) {
	const timeout = 2 * time.Second
	defer r.server.Close()
	for _, name := range r.modules {
		r.harness.engine.Unregister(name)
	}
	if r.command != nil {
		r.shutDown()
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return r.harness.inputs.Settle(ctx) == nil && r.harness.engine.Stats().Sessions == 0
}

// shutDown shuts the command down, and advances the clock while it waits: code that ignores
// cancellation is ended only when its grace period has passed on that clock.
func (r *Run) shutDown() {
	down, done := context.WithCancel(context.Background())
	go func() {
		defer done()
		_ = r.command.Shutdown(cancelledContext()) // it only says that commands were cancelled
	}()
	for {
		select {
		case <-down.Done():
			return
		case <-time.After(10 * time.Millisecond):
			_ = r.harness.inputs.Advance(down, time.Second)
		}
	}
}

// cancelledContext returns a context that has already ended, for calls that must not wait.
func cancelledContext() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

// place returns the ID of the channel that p names, or of the default channel if p is empty.
func (r *Run) place(p transcript.Place) (channelID string, err error) {
	switch {
	case p.DM:
		userID, err := r.users.id(p.Name)
		if err != nil {
			return "", err
		}
		return r.server.DM(userID), nil
	case p.Name != "":
		return r.channels.id(p.Name)
	}
	return r.defaultChannel, nil
}

// NameMentions rewrites every mention in a statement's texts to use a name, as in <@alice>, whether
// it was written with a name or an ID.
func (r *Run) NameMentions(statement transcript.Statement) transcript.Statement {
	byName := func(text string) string { return r.withNames(r.withIDs(text)) }
	statement.Text, statement.Parts = statement.Text.Map(byName), slices.Clone(statement.Parts)
	for i, part := range statement.Parts {
		if part.Kind == transcript.Embed {
			statement.Parts[i].Text = part.Text.Map(byName)
		}
	}
	return statement
}
