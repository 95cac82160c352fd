package main

import (
	"context"
	"crypto/rand"
	"database/sql/driver"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/execbot/execbot/sandbox"
)

func newSession(t *testing.T, config Config) (*App, *sandbox.Session) {
	app, err := Open(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(app.Close)
	engine, err := sandbox.New(t.Context(), sandbox.Config{Progress: io.Discard})
	require.NoError(t, err)
	t.Cleanup(func() { engine.Close() })
	session := engine.NewSession(sandbox.SessionConfig{Globals: globals(app)})
	return app, session
}

// Run with -race, this also shows that each read takes the right one of the bot's locks.
func TestMapsAreReadWhileTheBotWritesThem(t *testing.T) {
	app, session := newSession(t, Config{DatabaseURL: t.TempDir() + "/shop.db", LogTo: io.Discard})
	app.countUse("0")
	writing, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop()
	writer.Go(func() {
		for i := 0; writing.Err() == nil; i++ {
			app.countUse(fmt.Sprint(i % 50))
			app.startCooldown(fmt.Sprint(i % 50))
		}
	})
	var totals []int
	require.NoError(t, session.Eval(t.Context(), `
totals = []
for _ in range(1000):
    repr(app), dict(app.cooldowns)
    totals.append(sum(app.usage.values()))
totals`, &totals))
	require.Len(t, totals, 1000)
	assert.IsNonDecreasing(t, totals)
	assert.Greater(t, totals[999], totals[0], "the bot wrote all the while")
}

// A driver can miss a cancel that comes just as its query starts, so this test waits until the
// database is at work on the query.
func TestCancellingStopsAQueryInATransaction(t *testing.T) {
	var sqliteRuns atomic.Bool
	function := "report_running_" + rand.Text() // SQLite's functions are registered for the whole process
	sqlite.MustRegisterScalarFunction(function, 0, func(*sqlite.FunctionContext, []driver.Value) (driver.Value, error) {
		sqliteRuns.Store(true)
		return int64(1), nil
	})
	onEachStorage(t, func(t *testing.T, empty func() Config) {
		for name, code := range map[string]string{
			"sql":  `tx = app.db.begin(); tx.exec(update); list(tx.query(endless))`,
			"sqlx": `tx = app.sqlx.beginx(); tx.exec(update); list(tx.queryx(endless))`,
			"gorm": `app.orm.with_context().transaction(lambda tx: (tx.exec(update), tx.exec(endless))[-1])`,
		} {
			t.Run(name, func(t *testing.T) {
				app, session := newSession(t, empty())
				sqliteRuns.Store(false)
				endless, running := "with recursive n(i) as (select "+function+"() union all select i + 1 from n) select count(*) from n", sqliteRuns.Load
				if app.Pool != nil {
					endless, running = "select pg_sleep(3600)", func() (sleeping bool) {
						err := app.Pool.QueryRow(t.Context(), "select count(*) > 0 from pg_stat_activity where wait_event = 'PgSleep'").Scan(&sleeping)
						return err == nil && sleeping
					}
				}
				command, err := session.Start(t.Context(), code, sandbox.Options{
					Vars: map[string]any{"update": "update items set price = 0", "endless": endless},
				})
				require.NoError(t, err)
				require.Eventually(t, running, time.Minute, 5*time.Millisecond)
				command.Cancel()
				result, err := command.Wait()
				assert.ErrorIs(t, err, context.Canceled)
				assert.False(t, result.Reset)

				// With one connection allowed, this waits until Python's is back, and needs the rows that it locked.
				app.DB.SetMaxOpenConns(1)
				changed, err := app.DB.ExecContext(t.Context(), "update items set stock = 9 where price > 0")
				require.NoError(t, err)
				count, _ := changed.RowsAffected()
				assert.EqualValues(t, 3, count)
			})
		}
	})
}
