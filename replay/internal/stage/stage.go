package stage

import (
	"context"
	"log/slog"
	"net/http"
	"reflect"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/replay/internal/script"
)

// Stage is one run of a transcript. Only one goroutine may use it.
type Stage struct {
	theatre *Theatre
	source  *script.Script
	server  *discordtest.Server
	session *discordgo.Session
	command *execcmd.Command
	modules []string

	users, roles, channels *directory
	history
	here     string                       // the channel in which people act
	scene    string                       // the channel of the latest deed, where the bot is expected
	forms    map[string]discordtest.Modal // the open one of each user
	prepared int                          // the last line that Open has performed
	seen     int                          // how many of the bot's actions have been reported
}

// Open builds the guild of a transcript. The caller must Close the stage before opening another.
func (t *Theatre) Open(source *script.Script) (*Stage, error) {
	start, seed, err := beginning(source.Settings)
	if err != nil {
		return nil, err
	}
	t.chance.restart(start, seed)
	server, err := discordtest.New(discordtest.Config{Clock: t.chance})
	if err != nil {
		return nil, err
	}
	s := &Stage{
		theatre: t, source: source, server: server, here: server.ChannelID, scene: server.ChannelID,
		users: newDirectory("user"), roles: newDirectory("role"), channels: newDirectory("channel"),
		history: history{byID: map[string]*Message{}}, forms: map[string]discordtest.Modal{},
	}
	s.users.add(script.Bot, server.BotID)
	s.users.add(script.Owner, server.OwnerID)
	s.users.add(script.Member, server.MemberID)
	s.channels.add(script.General, server.ChannelID)
	for _, step := range source.Steps {
		// Someone who joins later may be an owner from the start.
		if step.Verb == script.User || step.Verb == script.App {
			s.addUser(step.Args[0], step.Verb == script.App)
		}
	}
	for _, step := range source.Steps {
		if step.Converses() {
			break
		}
		if err := s.arrange(step.Statement); err != nil {
			server.Close()
			return nil, step.Errorf("%s", plainly(err))
		}
		s.prepared = step.Line
	}
	return s, nil
}

// Clock returns the clock that the bot runs on.
func (s *Stage) Clock() clock.Clock { return s.theatre.chance }

// Connect starts the bot, with the transcript's settings laid over cfg.
func (s *Stage) Connect(ctx context.Context, cfg execcmd.Config, modules map[string]map[string]any) (err error) {
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	if err := s.try(cfg); err != nil {
		return err
	}
	if err := s.configure(&cfg, s.source); err != nil {
		return err
	}
	for name, members := range modules {
		if err := s.theatre.engine.Register(name, members); err != nil {
			return err
		}
		s.modules = append(s.modules, name)
	}
	if s.command, err = execcmd.New(s.theatre.engine, cfg); err != nil {
		return err
	}
	dg := s.server.Session()
	dg.SyncEvents = true
	dg.Identify.Intents |= execcmd.Intents | discordgo.IntentGuildMembers | discordgo.IntentGuildPresences
	unpaceReactions(dg.Ratelimiter)
	dg.Client.Transport = lockstep{dg.Client.Transport, s}
	if err := s.server.Connect(ctx, dg); err != nil {
		return err
	}
	s.session = dg
	s.command.Attach(dg)
	return s.rest(ctx)
}

// lockstep makes the events that a request causes reach the bot before the answer does. Otherwise
// what code sees next, and at what time, would hang on a race between two sockets.
type lockstep struct {
	next  http.RoundTripper
	stage *Stage
}

func (l lockstep) RoundTrip(request *http.Request) (*http.Response, error) {
	defer clock.BeginWork(l.stage.Clock())()
	response, err := l.next.RoundTrip(request)
	if request.Method != http.MethodGet {
		_ = l.stage.server.Sync(context.Background()) // it fails only once the run is over
	}
	return response, err
}

// unpaceReactions drops discordgo's 200 ms of real sleep between reactions. If its private field
// has gone, they are only slower.
func unpaceReactions(limiter *discordgo.RateLimiter) {
	if field := reflect.ValueOf(limiter).Elem().FieldByName("customRateLimits"); field.IsValid() {
		reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem().SetZero()
	}
}

// rest waits until the bot has heard all that has happened, and waits for time or people.
func (s *Stage) rest(ctx context.Context) error {
	if err := s.server.Sync(ctx); err != nil {
		return err
	}
	return s.theatre.chance.Settle(ctx)
}

// Perform carries out a step, and returns what the bot then did. The caller must pass the events
// to Remember.
func (s *Stage) Perform(ctx context.Context, step script.Statement) ([]Event, error) {
	var err error
	switch {
	case step.Line <= s.prepared:
		return nil, nil
	case step.Verb == script.Wait:
		d, _ := script.ParseDuration(step.Args) // the parser has checked it
		err = s.theatre.chance.Advance(ctx, d)
	case step.Who == "":
		err = s.arrange(step)
	default:
		err = s.act(step)
	}
	if err == nil {
		err = s.rest(ctx)
	}
	if err != nil {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		return nil, step.Errorf("%s", plainly(err))
	}
	return s.observe(), nil
}

// Idle reports whether no code is running or waiting.
func (s *Stage) Idle() bool { return s.theatre.engine.Stats().Commands == 0 }

// Close stops the bot, and reports whether that has left the theatre fit for another transcript.
func (s *Stage) Close() (clean bool) {
	const patience = 2 * time.Second
	defer s.server.Close()
	for _, name := range s.modules {
		s.theatre.engine.Unregister(name)
	}
	if s.command != nil {
		s.shutDown()
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	return s.theatre.chance.Settle(ctx) == nil && s.theatre.engine.Stats().Sessions == 0
}

// shutDown moves the clock meanwhile, since code that resists is ended only after its grace.
func (s *Stage) shutDown() {
	down, done := context.WithCancel(context.Background())
	go func() {
		defer done()
		_ = s.command.Shutdown(ended()) // it only says that commands were cancelled
	}()
	for {
		select {
		case <-down.Done():
			return
		case <-time.After(10 * time.Millisecond):
			_ = s.theatre.chance.Advance(down, time.Second)
		}
	}
}

// ended returns a context that allows no waiting.
func ended() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

// place finds the channel that p names, or else the one that people are in.
func (s *Stage) place(p script.Place) (channelID string, err error) {
	switch {
	case p.DM:
		userID, err := s.users.id(p.Name)
		if err != nil {
			return "", err
		}
		return s.server.DM(userID), nil
	case p.Name != "":
		return s.channels.id(p.Name)
	}
	return s.here, nil
}

// Mentions spells the mentions in a statement's texts by name, however they were written.
func (s *Stage) Mentions(statement script.Statement) script.Statement {
	byName := func(text string) string { return s.withNames(s.withIDs(text)) }
	statement.Text, statement.Parts = statement.Text.Map(byName), slices.Clone(statement.Parts)
	for i, part := range statement.Parts {
		if part.Kind == script.Embed {
			statement.Parts[i].Text = part.Text.Map(byName)
		}
	}
	return statement
}
