// Package requestmark tells the exec command's HTTP requests from those of the
// bot's own code, which share a discordgo session. Transcripts need to know.
package requestmark

import "context"

type key struct{}

// With marks the requests that are made with the returned context as the command's.
func With(ctx context.Context) context.Context { return context.WithValue(ctx, key{}, true) }

// On reports whether ctx is marked.
func On(ctx context.Context) bool { return ctx.Value(key{}) != nil }
