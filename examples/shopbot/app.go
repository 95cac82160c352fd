package main

import (
	"context"
	"database/sql"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jmoiron/sqlx"
	"github.com/libtnb/sqlite"
	"github.com/redis/go-redis/v9"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/execbot/execbot/process"
)

// Config says where the bot keeps its data.
type Config struct {
	// DatabaseURL is a postgres:// URL, or else the path of an SQLite file.
	DatabaseURL string
	// RedisURL is a redis:// URL. Default: a stand-in inside the process.
	RedisURL string
	LogTo    io.Writer
	// Now tells the time. Default: time.Now.
	Now func() time.Time
}

// App is the whole bot. Python sees its exported fields and methods.
type App struct {
	DB    *sql.DB
	SQLX  *sqlx.DB
	ORM   *gorm.DB
	Pool  *pgxpool.Pool // nil on SQLite
	Redis *redis.Client

	State    State
	LogLevel slog.LevelVar
	Handled  atomic.Int64 // chat commands so far
	LastSeen sync.Map     // user ID → name

	cooldownMu sync.Mutex
	Cooldowns  map[string]time.Time // user ID → when they may work again

	usageMu sync.RWMutex
	Usage   map[string]int // chat command → how often it was used

	wage    int
	now     func() time.Time
	logs    *process.Logs
	logger  *slog.Logger
	closers []func()
}

// State says whether the shop sells.
type State int

// The states of the shop.
const (
	Selling State = iota
	Closed
)

func (s State) String() string {
	if s == Selling {
		return "selling"
	}
	return "closed"
}

// Account is a row of the table accounts.
type Account struct {
	ID    string
	Name  string
	Coins int
}

// Item is a row of the table items.
type Item struct {
	ID    int
	Name  string `gorm:"uniqueIndex"`
	Price int
	Stock int
}

// Open connects to the bot's servers, and stocks the shop if it is new.
func Open(ctx context.Context, config Config) (*App, error) {
	app := &App{Cooldowns: map[string]time.Time{}, Usage: map[string]int{}, wage: 10, now: config.Now}
	if app.now == nil {
		app.now = time.Now
	}
	app.logs = process.NewLogs(slog.NewTextHandler(config.LogTo, &slog.HandlerOptions{Level: &app.LogLevel}), process.LogsConfig{})
	app.logger = slog.New(app.logs)
	err := app.openDatabase(ctx, config.DatabaseURL)
	if err == nil {
		err = app.openRedis(config.RedisURL)
	}
	if err == nil {
		err = app.stock()
	}
	if err != nil {
		app.Close()
		return nil, err
	}
	return app, nil
}

func (a *App) openDatabase(ctx context.Context, url string) (err error) {
	driver, dialect := "sqlite", sqlite.Open(url+"?_pragma=journal_mode(wal)&_pragma=busy_timeout(5000)")
	if strings.HasPrefix(url, "postgres") {
		driver, dialect = "pgx", postgres.Open(url)
		if a.Pool, err = pgxpool.New(ctx, url); err != nil {
			return err
		}
		a.closers = append(a.closers, a.Pool.Close)
	}
	if a.ORM, err = gorm.Open(dialect, &gorm.Config{Logger: logger.Discard}); err != nil {
		return err
	}
	if a.DB, err = a.ORM.DB(); err != nil {
		return err
	}
	a.DB.SetMaxOpenConns(4)
	a.SQLX = sqlx.NewDb(a.DB, driver)
	a.closers = append(a.closers, func() { a.DB.Close() })
	return nil
}

func (a *App) openRedis(url string) error {
	if url == "" {
		standIn, err := miniredis.Run()
		if err != nil {
			return err
		}
		url, a.closers = "redis://"+standIn.Addr(), append(a.closers, standIn.Close)
	}
	options, err := redis.ParseURL(url)
	if err != nil {
		return err
	}
	a.Redis = redis.NewClient(options)
	a.closers = append(a.closers, func() { a.Redis.Close() })
	return nil
}

func (a *App) stock() error {
	isNew := !a.ORM.Migrator().HasTable(&Item{})
	if err := a.ORM.AutoMigrate(&Account{}, &Item{}); err != nil || !isNew {
		return err
	}
	return a.ORM.Create([]Item{{Name: "potion", Price: 5, Stock: 20}, {Name: "shield", Price: 40, Stock: 3}, {Name: "sword", Price: 60, Stock: 1}}).Error
}

// Close disconnects from the bot's servers.
func (a *App) Close() {
	for _, closeOne := range slices.Backward(a.closers) {
		closeOne()
	}
}
