// Rules uses the sandbox with no Discord: a shop lets its staff write discount
// rules in Python, and survives the ones that go wrong.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/execbot/execbot/sandbox"
)

// Order is what a rule looks at. Python gets a read-only view of it.
type Order struct {
	Customer string
	Prices   []int
}

// pastOrders takes a context, so to Python it is async, and awaited for the user.
func pastOrders(_ context.Context, customer string) (int, error) {
	if customer != "ada" {
		return 0, errors.New("no such customer")
	}
	return 12, nil
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	engine, err := sandbox.New(ctx, sandbox.Config{Limits: sandbox.Limits{CPUTime: time.Second}})
	if err != nil {
		return err
	}
	defer engine.Close()
	session := engine.NewSession(sandbox.SessionConfig{Globals: map[string]any{"past_orders": pastOrders}})
	defer session.Close()

	order := &Order{Customer: "ada", Prices: []int{40, 25, 135}}
	for _, rule := range []string{
		"sum(order.prices) // 10 if past_orders(order.customer) > 10 else 0",
		"min(order.prices)",
		"past_orders('nobody')",
		"while True: pass",
	} {
		var discount int
		_, err := session.Run(ctx, rule, sandbox.Options{Vars: map[string]any{"order": order}, Into: &discount})
		switch {
		case errors.Is(err, sandbox.ErrLimit):
			fmt.Println("stopped at a limit")
		case err != nil:
			fmt.Println("failed:", err)
		default:
			fmt.Println("discount:", discount)
		}
	}
	return nil
}
