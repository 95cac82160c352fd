package sandbox_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/execbot/execbot/sandbox"
)

func Example() {
	ctx := context.Background()
	engine, err := sandbox.New(ctx, sandbox.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer engine.Close()

	session := engine.NewSession(sandbox.SessionConfig{Globals: map[string]any{
		"price": func(ctx context.Context, item string) int { return 10 * len(item) },
	}})
	result, _ := session.Run(ctx, "total = price('tea') + price('cake')\nf'{total} cents'", sandbox.Options{})
	fmt.Print(result.Output)

	var total int
	if err := session.Get(ctx, "total", &total); err != nil {
		log.Fatal(err)
	}
	fmt.Println(total)

	result, err = session.Run(ctx, "while True: pass", sandbox.Options{Timeout: 50 * time.Millisecond})
	fmt.Println(result.Status, errors.Is(err, context.DeadlineExceeded))
	// Output:
	// 70 cents
	// 70
	// timeout true
}
