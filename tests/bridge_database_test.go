package tests

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// fakeDatabase is a driver for the real database/sql. A query is the number of
// rows to return, "broken" for rows that fail after the first, or "hang".
// examples/shopbot tests real databases and the other libraries.
type fakeDatabase struct {
	driver.Conn
	hanging chan struct{}

	mu      sync.Mutex
	endings []string // of transactions
}

func (f *fakeDatabase) Connect(context.Context) (driver.Conn, error) { return f, nil }
func (f *fakeDatabase) Driver() driver.Driver                        { return nil }
func (f *fakeDatabase) Close() error                                 { return nil }
func (f *fakeDatabase) Begin() (driver.Tx, error)                    { return f, nil }
func (f *fakeDatabase) Commit() error                                { return f.end("commit") }
func (f *fakeDatabase) Rollback() error                              { return f.end("rollback") }

func (f *fakeDatabase) end(how string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.endings = append(f.endings, how)
	return nil
}

func (f *fakeDatabase) takeEndings() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	endings := f.endings
	f.endings = nil
	return strings.Join(endings, " ")
}

func (f *fakeDatabase) ExecContext(context.Context, string, []driver.NamedValue) (driver.Result, error) {
	return driver.RowsAffected(2), nil
}

func (f *fakeDatabase) QueryContext(ctx context.Context, query string, _ []driver.NamedValue) (driver.Rows, error) {
	switch query {
	case "hang":
		f.hanging <- struct{}{}
		<-ctx.Done()
		return nil, ctx.Err()
	case "broken":
		return &fakeRows{total: 1, end: errors.New("connection lost")}, nil
	}
	total, err := strconv.ParseInt(query, 10, 64)
	if err != nil {
		return nil, errors.New("syntax error")
	}
	return &fakeRows{total: total, end: io.EOF}, nil
}

type fakeRows struct {
	sent, total int64
	end         error
}

func (r *fakeRows) Columns() []string { return []string{"id", "name", "count"} }
func (r *fakeRows) Close() error      { return nil }

func (r *fakeRows) ColumnTypeDatabaseTypeName(i int) string {
	return []string{"INT", "VARCHAR", "DECIMAL"}[i]
}

func (r *fakeRows) Next(values []driver.Value) error {
	if r.sent == r.total {
		return r.end
	}
	r.sent++
	values[0], values[1], values[2] = r.sent, []byte("ann"), []byte("1.50")
	return nil
}

// exposingDatabase gives a session a pool of one connection, so a leak makes
// the next query hang.
func exposingDatabase(t *testing.T) (*sandbox.Session, *sql.DB, *fakeDatabase) {
	fake := &fakeDatabase{hanging: make(chan struct{}, 1)}
	db := sql.OpenDB(fake)
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return exposing(t, goValues{
		"db": db, "endings": fake.takeEndings, "in_use": func() int { return db.Stats().InUse },
		"pause": func(ctx context.Context) { fake.hanging <- struct{}{}; <-ctx.Done() },
		"box":   loopbridge.Writable(&struct{ Tx *sql.Tx }{}),
	}), db, fake
}

func TestBridgeRows(t *testing.T) {
	session, _, _ := exposingDatabase(t)
	answers(t, session, `
		rows = db.query_context("5000")
		sum(row.id for row in rows), list(rows), in_use()  ->  (12502500, [], 0)
		[row] = db.query("1"); row  ->  Row(id=1, name='ann', count=Decimal('1.50'))
		row == (1, "ann", 1.5), row[-2], row["name"], row.NAME, row.count, dict(row)["id"]  ->  (True, 'ann', 'ann', 'ann', Decimal('1.50'), 1)
		import pickle; pickle.loads(pickle.dumps(row)).name  ->  ann
		row.nmae  ->  AttributeError: no column is named nmae; the columns are id, name, count
		db.query("select")  ->  GoError: syntax error
		for row in db.query("broken"): row.id  ->  1⏎GoError: connection lost
		rows, a, b, c = db.query("2"), execbot.cell(), execbot.cell(str), execbot.cell(float | None)
		while rows.next(): rows.scan(a, b, c); (a.value, b.value, c.value)  ->  (1, 'ann', 1.5)⏎(2, 'ann', 1.5)
		db.query_row("3").scan(a, b, c); (a, in_use())  ->  (cell(1), 0)
		db.close(); db.query("1")  ->  GoError: sql: database is closed
	`)
}

func TestBridgeClosesWhatPythonDrops(t *testing.T) {
	session, db, fake := exposingDatabase(t)
	answers(t, session, `
		for i in range(3): next(iter(db.query("9"))).id; bool(db.query_row("9")); bool(db.query_context("9"))  ->  1⏎True⏎True⏎1…
		tx = db.begin_tx()
		result = tx.exec("x"); tx.commit(); (endings(), in_use())  ->  ('commit', 0)
		tx = db.begin(); result = tx.exec("x"); del tx; (in_use(), endings())  ->  (0, 'rollback')
		rows = db.conn().begin_tx().query("3")
		len(list(rows)), in_use(), endings()  ->  (3, 1, '')
		del rows; (in_use(), endings())  ->  (0, 'rollback')
		tx = db.begin(); tx.query("select")  ->  GoError: syntax error
		in_use(), endings(), tx.rollback()  ->  (0, 'rollback', None)
		tx.commit()  ->  RuntimeError: the transaction was rolled back (unless it had been committed), because the command that opened it failed
		def read(): rows = db.query("9"); 1 / 0⏎read()  ->  ZeroDivisionError: division by zero
		in_use()  ->  0
		box.tx = db.begin()
		box.tx.query("select")  ->  GoError: syntax error
		box.tx.commit(); endings()  ->  commit
		tx = db.begin(); rows = tx.query("9")
	`)
	session.Reset()
	require.Eventually(t, func() bool { return db.Stats().InUse == 0 }, time.Minute, time.Millisecond)
	assert.Equal(t, "rollback", fake.takeEndings())
}

func TestBridgeCancelRollsBack(t *testing.T) {
	session, _, fake := exposingDatabase(t)
	for _, begin := range []string{"tx = db.begin()", "tx = db.begin_tx()"} {
		for _, wait := range []string{`tx.query("hang")`, `tx.query_context("hang")`, `rows = tx.query("9"); pause()`} {
			mustRun(t, session, begin)
			command, err := session.Start(t.Context(), wait, sandbox.Options{})
			require.NoError(t, err)
			<-fake.hanging
			command.Cancel()
			result, _ := command.Wait()
			assert.Equal(t, sandbox.StatusCancelled, result.Status, wait)
			answers(t, session, `
				len(list(db.query("1"))), endings()  ->  (1, 'rollback')
				tx.commit()  ->  RuntimeError: the transaction was rolled back…
			`)
		}
	}
	answers(t, session, `list(rows)  ->  RuntimeError: the query was closed…`)
}

// The stop closes the transaction at once, but the guest hears of it a little later.
func TestBridgeCancelIsNotMistakenForAnError(t *testing.T) {
	session, _, fake := exposingDatabase(t)
	require.NoError(t, session.Set(t.Context(), "started", func() { fake.hanging <- struct{}{} }))
	for range 30 {
		command, err := session.Start(t.Context(), "tx = db.begin(); started()\nwhile True: done = tx.exec('x')", sandbox.Options{})
		require.NoError(t, err)
		<-fake.hanging
		command.Cancel()
		result, _ := command.Wait()
		require.Equal(t, sandbox.StatusCancelled, result.Status, result.Err)
	}
}

// The bot's own transaction is not Python's to roll back.
func TestBridgeLeavesTheBotsTransactionOpen(t *testing.T) {
	session, db, _ := exposingDatabase(t)
	tx, err := db.Begin()
	require.NoError(t, err)
	require.NoError(t, session.Set(t.Context(), "current", func() *sql.Tx { return tx }))
	answers(t, session, `len(list(current().query("2"))), in_use()  ->  (2, 1)`)
	assert.NoError(t, tx.Commit())
}

// scoped keeps its context, as a *gorm.DB does.
type scoped struct{ ctx context.Context }

func (s *scoped) Chain() *scoped { return &scoped{s.ctx} }
func (s *scoped) Alive() bool    { return s.ctx.Err() == nil }

func TestBridgeContextLastsAsLongAsTheResult(t *testing.T) {
	contexts := make(chan context.Context, 1)
	session := exposing(t, goValues{
		"scope": func(ctx context.Context) *scoped { contexts <- ctx; return &scoped{ctx} },
		"plain": func(ctx context.Context) any { contexts <- ctx; return 1 },
	})
	mustRun(t, session, "plain()")
	assert.Error(t, (<-contexts).Err())

	for _, end := range []func(){func() { mustRun(t, session, "del s") }, func() { session.Reset() }} {
		answers(t, session, "s = scope().chain().chain()\ns.alive()  ->  True")
		end()
		<-(<-contexts).Done()
	}

	command, err := session.Start(t.Context(), "s = scope(); asyncio.sleep(1000)", sandbox.Options{})
	require.NoError(t, err)
	ctx := <-contexts
	command.Cancel()
	<-ctx.Done()
}

func TestBridgeNotesATransactionThatPythonDrops(t *testing.T) {
	session, _, _ := exposingDatabase(t)
	require.NoError(t, session.Set(t.Context(), "finish", (*sql.Tx).Commit))
	const note = "A transaction was dropped without `commit()`, so it was rolled back."
	for _, step := range []struct {
		code  string
		noted bool
	}{
		{`db.begin().exec("x");`, true},
		{"def f(): tx = db.begin_tx(); return len(list(tx.query('2')))\nf()", true},
		{`tx = db.begin(); rows = tx.query("2"); del tx`, false},
		{`del rows`, true},
		{`tx = db.begin(); tx.exec("x"); tx.commit(); del tx`, false},
		{`tx = db.begin(); tx.rollback(); del tx`, false},
		{`finish(db.begin())`, false},
		{`db.query("2");`, false},
	} {
		result, err := session.Run(t.Context(), step.code, sandbox.Options{Echo: sandbox.EchoNone})
		require.NoError(t, err, step.code)
		assert.Equal(t, step.noted, slices.Contains(result.Notes, note), step.code)
	}
}
