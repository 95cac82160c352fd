package main

import (
	"fmt"
	"time"

	"github.com/execbot/execbot/sandbox"
)

// layout compares echoing a value for people with only taking its repr.
func (b *bench) layout() {
	session := b.engine.NewSession(sandbox.SessionConfig{Limits: sandbox.Limits{Output: -1}})
	defer session.Close()
	for _, c := range [][2]string{
		{"integers", "list(range(100_000))"},
		{"`None`s", "[None] * 100_000"},
		{"small dicts", "[{'id': n, 'tags': ['a']} for n in range(100_000)]"},
	} {
		b.run(session, "value = "+c[1], sandbox.Options{})
		ours, repr := alternate(15, 1, func() time.Duration {
			return timed(func() {
				if must(session.Run(b.ctx, "value", sandbox.Options{Display: true})).Display == "" {
					check(fmt.Errorf("%s was not laid out", c[1]))
				}
			})
		}, func() time.Duration {
			return timed(func() { b.run(session, "text = repr(value)", sandbox.Options{}) })
		})
		b.timesAsLong("Laying out 100,000 "+c[0]+", beside their `repr`", ours, repr, 3)
	}
}
