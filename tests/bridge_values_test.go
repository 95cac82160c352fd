package tests

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

type (
	phase  int
	userID string
	// cached is like a result of go-redis.
	cached struct {
		value string
		err   error
	}
	moody      int
	connection struct{ DSN, Password string }
	status     struct {
		Phase  phase
		Addr   net.IP
		Hits   atomic.Int64
		Config atomic.Pointer[spot]
		Level  slog.LevelVar
		Seen   sync.Map
		Last   error
	}
)

func (p phase) String() string   { return []string{"idle", "busy"}[p] }
func (p phase) Next() phase      { return 1 - p }
func (p *phase) Scan(any) error  { *p = 0; return nil }
func (u userID) Mention() string { return "<@" + string(u) + ">" }
func (c *cached) String() string { return "get k: " + c.value }
func (c *cached) Err() error     { return c.err }
func (moody) String() string     { panic("no") }

func newStatus() *status {
	s := &status{Phase: 1, Addr: net.IPv4(10, 0, 0, 1).To4(), Last: errors.New("disk full")}
	s.Hits.Store(42)
	s.Config.Store(&spot{1, 2})
	s.Level.Set(slog.LevelWarn)
	s.Seen.Store(userID("80351110224678912"), 1)
	s.Seen.Store(uint8(7), "seven")
	return s
}

func TestBridgeNamedBasicTypes(t *testing.T) {
	answers(t, exposing(t, goValues{"s": newStatus(), "who": userID("7"), "month": time.March, "twice": func(p phase) phase { return 2 * p }}), `
		s.phase.string(), s.phase.next().String(), s.addr.is_private(), who.mention(), month.string()  ->  ('busy', 'idle', True, '<@7>', 'March')
		s.phase, s.phase == 1, {1: "x"}[s.phase], f"{s.phase} {s.phase:03} {who}", s.phase + 1, twice(s.phase), type(s.phase)  ->  (1, True, 'x', '1 001 7', 2, 2, <class 'int'>)
		who; s.addr; execbot.go_type(who)  ->  7⏎b'\n\x00\x00\x01'⏎tests.userID
		import json, pickle; json.dumps([s.phase, who]), type(pickle.loads(pickle.dumps(who))) is str, type(execbot.copy(s.phase)) is int  ->  ('[1, "7"]', True, True)
		type(s.phase) == int, str == type(who), type(s.phase) in (str, float), type(s.phase) != int  ->  (True, True, False, False)
		s.phase.scan(1)  ->  AttributeError: Go tests.phase has no attribute 'scan'
		"next" in dir(s.phase), "scan" in dir(s.phase)  ->  (True, False)
	`)
}

func TestBridgeKeepsReleasedWordsInPlainErrors(t *testing.T) {
	session := engine.NewSession(sandbox.SessionConfig{PlainErrors: true, Globals: goValues{"b": newBusyBot(), "who": userID("7")}})
	t.Cleanup(func() { session.Close() })
	answers(t, session, `
		b.usersMu  ->  AttributeError: Go *tests.busyBot has no attribute 'usersMu'. Did you mean: 'Users'?
		who.foo  ->  AttributeError: 'str' object has no attribute 'foo'
	`)
}

func TestBridgeSyncMap(t *testing.T) {
	answers(t, exposing(t, goValues{"s": newStatus()}), `
		len(s.seen), dict(s.seen), s.seen == {7: "seven", "80351110224678912": 1}  ->  (2, {'80351110224678912': 1, 7: 'seven'}, True)
		s.seen[80351110224678912], s.seen.get("x", 0), 7 in s.seen, 263 in s.seen, [] in s.seen  ->  (1, 0, True, False, False)
		s.seen.store("k", 2); (s.seen.load("k"), s.seen["k"])  ->  ((2, True), 2)
		s.seen.clear(); list(s.seen.items())  ->  []
	`)
}

func TestBridgeValuesShowThemselves(t *testing.T) {
	address, err := url.Parse("postgres://bot:hunter2@db/shop")
	require.NoError(t, err)
	db, _, _ := exposingDatabase(t)
	session := exposing(t, goValues{
		"s": newStatus(), "address": address, "config": &connection{address.String(), "hunter2"}, "moody": moody(1),
		"hit": &cached{value: "v"}, "miss": &cached{err: errors.New("redis: nil")}, "who": userID("7"),
	})
	shown := func(session *sandbox.Session, code string) string {
		result, err := session.Run(t.Context(), code, sandbox.Options{Display: true})
		require.NoError(t, err, code)
		if result.Display == "" {
			result.Display = result.Output
		}
		return strings.Join(strings.Fields(result.Display), " ")
	}
	for code, want := range map[string]string{
		"s.phase":                    "<tests.phase busy>",
		"s.addr":                     "<net.IP 10.0.0.1>",
		"s.hits":                     "<atomic.Int64 42>",
		"s.level":                    "<slog.LevelVar LevelVar(WARN)>",
		"s.seen":                     "<sync.Map {'80351110224678912': 1, 7: 'seven'}>",
		"hit":                        "<*tests.cached get k: v>",
		"miss":                       "<*tests.cached get k: <error 'redis: nil'>>",
		"address":                    "<*url.URL postgres://bot:[masked]@db/shop>",
		"address.user":               "<*url.Userinfo>",
		"config":                     "<*tests.connection DSN='postgres://bot:[masked]@db/shop' Password=[masked]>",
		"moody":                      "<tests.moody <its String method panicked>>",
		"address.string()":           "postgres://bot:[masked]@db/shop",
		"[hit, {s.phase: (who, 1)}]": "[<*tests.cached get k: v>, {<tests.phase busy>: ('7', 1)}]",
		"who":                        "7",
	} {
		assert.Equal(t, want, shown(session, code), code)
	}
	whole := shown(session, "s")
	for _, part := range []string{"Last=<error 'disk full'>", "Phase=busy", "Addr=10.0.0.1", "Hits=42", "Config=<tests.spot X=1 Y=2>"} {
		assert.Contains(t, whole, part)
	}
	result, err := session.Run(t.Context(), "s.phase; s.hits", sandbox.Options{Display: true})
	require.NoError(t, err)
	assert.Equal(t, "1\n<atomic.Int64>\n", result.Output, "programs read the plain repr")

	assert.Regexp(t, `^id name count .* 1 ann 1.50 2 ann 1.50`, shown(db, `rows = db.query("2"); rows`))
	assert.Contains(t, shown(db, `db.exec("x")`), "RowsAffected=2")
	assert.Contains(t, shown(db, `db.query_row("select")`), "<error 'syntax error'>")
	assert.Contains(t, shown(db, `db.query_row("1")`), "scan it into cells")
	assert.Equal(t, "0", shown(db, "in_use()"))
	shown(db, `db.query("20000")`)
	answers(t, db, `
		big = _; in_use()  ->  0
		list(big)  ->  RuntimeError: the query was closed after the 10,000 rows that were displayed…
		rows.next()  ->  RuntimeError: next() would miss the rows that were read to display them…
		[row.id for row in rows]  ->  [1, 2]
	`)
}

type (
	privateBot struct {
		Name     string
		count    int
		botToken string
		login    string
		hidden   int `py:"-"`
		dg       *discordgo.Session
		settings *privateSettings
		logger   *slog.Logger

		mu    sync.Mutex //lint:ignore U1000 the bridge finds it by reflection
		karma map[string]*spot
	}
	privateSettings struct {
		Header string
		raw    []byte
		byName map[string]string
	}
)

func (b *privateBot) Count() int               { return -b.count }
func (s *privateSettings) Get() string         { return s.Header }
func (s *privateSettings) Fail() error         { return &os.PathError{Path: s.Header, Err: os.ErrNotExist} }
func (s *privateSettings) Each(f func(string)) { f(s.Header) }

func (s *privateSettings) Later(context.Context) any { return loopbridge.Copy(s) }

func TestBridgeUnexportedFields(t *testing.T) {
	const token = "t0ken"
	b := &privateBot{
		Name: "shop", count: 3, botToken: "unknown to the mask", login: "Bot " + token, hidden: 1, dg: &discordgo.Session{Token: token},
		settings: &privateSettings{token, []byte(token), map[string]string{token: token}}, logger: slog.Default(),
		karma: map[string]*spot{"ann": {X: 1}},
	}
	session := newSession(t, sandbox.SessionConfig{
		Mask: strings.NewReplacer(token, "[masked]").Replace,
		Globals: goValues{
			"closed": b, "b": loopbridge.Unexported(loopbridge.Writable(b)), "box": loopbridge.Writable(goValues{}),
			"header": func(s *privateSettings, _ int) string { return s.Header },
		},
	})
	answers(t, session, `
		import execbot; closed.karma  ->  AttributeError: Go *tests.privateBot has no attribute 'karma'. Its field karma is unexported: the bot can allow reading it with loopbridge.Unexported
		b.karma["ann"].x, b.count_, b.count(), b.login, list(execbot.copy(b))  ->  (1, 3, -3, 'Bot [masked]', ['Name', 'count_', 'login', 'settings', 'logger', 'karma'])
		[hasattr(b, name) for name in ("hidden", "dg", "mu", "botToken")]  ->  [False, False, False, False]
		b.bot_token  ->  AttributeError: Go *tests.privateBot has no attribute 'bot_token'. Its unexported field botToken looks like a secret, so it is never shown
		b.logger.Handler() and b.logger.Handler().ch  ->  AttributeError: Go *slog.defaultHandler has no attribute 'ch'. Its field ch is unexported, and belongs to a library
		b.name = "store"; b.login = "x"  ->  AttributeError: login is unexported, so Python can only read it
		b.karma["ann"].x = 2  ->  AttributeError: this Go *tests.spot is read-only, because it comes from an unexported field
		box["s"] = b.settings  ->  TypeError: the value: a Go value from an unexported field cannot be stored…
		s = b.settings; (s.header, s.raw, dict(s.by_name.items()), s.get(), header(s, 0), s.later()["Header"])  ->  ('[masked]', b'[masked]', {'[masked]': '[masked]'}, '[masked]', '[masked]', '[masked]')
		s.each(print)  ->  [masked]
		try: s.fail()⏎except execbot.GoError as e: str(e), e.path  ->  (' [masked]: file does not exist', '[masked]')
		root = [b.settings, b]
	`)
	found := evalAs[string](t, session, crawl)
	assert.Contains(t, found, "byName={'[masked]'")
	assert.NotContains(t, found, token)
	assert.NotContains(t, found, b.botToken)
}
