package loopbridge_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// open starts an engine and a session on it.
func open(cfg sandbox.Config, globals map[string]any) (*sandbox.Engine, *sandbox.Session) {
	engine, err := sandbox.New(context.Background(), cfg)
	if err != nil {
		log.Fatal(err)
	}
	return engine, engine.NewSession(sandbox.SessionConfig{Globals: globals})
}

// run prints what code shows in a new session with these globals.
func run(globals map[string]any, code string) error {
	engine, session := open(sandbox.Config{}, globals)
	defer engine.Close()
	result, err := session.Run(context.Background(), code, sandbox.Options{})
	fmt.Print(result.Output)
	if err != nil {
		fmt.Println(err)
	}
	return err
}

type Store struct {
	mu       sync.RWMutex
	Balances map[string]int
	APIKey   string `py:"-"`
}

func (s *Store) TotalCoins() (total int) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, coins := range s.Balances {
		total += coins
	}
	return total
}

func Example() {
	store := &Store{Balances: map[string]int{"ann": 5, "bo": 7}, APIKey: "secret"}
	globals := map[string]any{"store": loopbridge.Writable(store)}

	run(globals, `
store
store.balances["ann"] += 10
store.total_coins()
store.balanse`)
	// Output:
	// <*loopbridge_test.Store Balances={'ann': 5, 'bo': 7}>
	// 22
	// AttributeError: Go *loopbridge_test.Store has no attribute 'balanse'. Did you mean: 'balances'?
}

func Example_functions() {
	type SearchOptions struct {
		MaxResults int
		Within     time.Duration
	}
	search := func(ctx context.Context, text string, o SearchOptions) (string, error) {
		return fmt.Sprintf("%d of %q within %v", o.MaxResults, text, o.Within), ctx.Err()
	}

	run(map[string]any{"search": search}, `
search("cat", max_results=3, within=90)
asyncio.gather(search("a"), search("b"))
search(7)`)
	// Output:
	// 3 of "cat" within 1m30s
	// ['0 of "a" within 0s', '0 of "b" within 0s']
	// TypeError: search(): argument 1: expected str, got int 7
}

func Example_callback() {
	keep := func(words []string, wanted func(string) bool) (kept []string) {
		for _, word := range words {
			if wanted(word) {
				kept = append(kept, word)
			}
		}
		return kept
	}

	run(map[string]any{"keep": keep}, `keep(["ant", "bee", "asp"], lambda w: w.startswith("a"))`)
	// Output: <[]string ['ant', 'asp']>
}

func ExampleCopy() {
	type Item struct {
		Name string
		Tags []string
	}
	items := []Item{{"sword", []string{"rare"}}}

	run(map[string]any{"items": loopbridge.Copy(items)}, `import json; json.dumps(items)`)
	// Output: [{"Name": "sword", "Tags": ["rare"]}]
}

func ExampleException() {
	errUnknown := errors.New("unknown user")
	find := func(name string) error {
		return &loopbridge.Exception{Class: "LookupError", Err: errUnknown, Attrs: map[string]any{"user": name}}
	}

	err := run(map[string]any{"find": find}, `
try: find("ann")
except LookupError as e: e.user
find("bo")`)
	fmt.Println(errors.Is(err, errUnknown))
	// Output:
	// ann
	// LookupError: unknown user
	// true
}

func ExampleObject() {
	ctx := context.Background()
	engine, session := open(sandbox.Config{}, nil)
	defer engine.Close()

	var shift *loopbridge.Object
	if err := session.Eval(ctx, `lambda p, by=1: {"x": p.x + by, "y": p.y}`, &shift); err != nil {
		log.Fatal(err)
	}
	defer shift.Release()

	type Point struct{ X, Y int }
	var moved Point
	err := shift.Call(ctx, &moved, Point{1, 2}, loopbridge.Kwargs{"by": 10})
	fmt.Println(moved, err)
	// Output: {11 2} <nil>
}

func ExampleFuture() {
	ctx, clock := context.Background(), loopbridge.NewVirtualClock(time.Unix(0, 0))
	remind := func(after time.Duration, text string) *loopbridge.Future {
		future := loopbridge.NewFuture()
		stop := clock.AfterFunc(after, func() { future.Resolve(text) })
		future.OnCancel(func() { stop() })
		return future
	}
	engine, session := open(sandbox.Config{Clock: clock}, map[string]any{"remind": remind})
	defer engine.Close()

	command, err := session.Start(ctx, `remind(60, "tea").upper()`, sandbox.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := clock.Advance(ctx, time.Minute); err != nil {
		log.Fatal(err)
	}
	result, _ := command.Wait()
	fmt.Print(result.Output)
	// Output: TEA
}
