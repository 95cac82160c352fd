package objects

import (
	"encoding/json"
	"fmt"
)

const (
	// maxPayload bounds one request's data, files aside, at far more than
	// Discord takes. Each value counts valueCost on top of its text.
	maxPayload = 1 << 20
	valueCost  = 64
	// maxDepth is that of the text in an embed's field.
	maxDepth = 5
	// maxPending bounds the bytes that all commands have waiting to be sent.
	maxPending = 128 << 20
)

// maskedJSON encodes plain data from Python, with every string masked.
func (g *host) maskedJSON(fields map[string]any) ([]byte, error) {
	walk := masker{mask: g.hub.config.Mask, left: maxPayload}
	masked, err := walk.value(fields, 0)
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(masked)
	if err != nil {
		return nil, invalid("cannot send this to Discord: %v", err)
	}
	return body, nil
}

// masker copies a tree. Its limits also end cycles, and parts that are shared many times over.
type masker struct {
	mask func(string) string
	left int
}

func (m *masker) value(value any, depth int) (masked any, err error) {
	text, _ := value.(string)
	if m.left -= valueCost + len(text); m.left < 0 || depth > maxDepth {
		return nil, invalid("this is too large or too deeply nested to send to Discord")
	}
	switch value := value.(type) {
	case nil, bool, int, int64, float64:
		return value, nil
	case string:
		return m.mask(value), nil
	case []any:
		items := make([]any, len(value))
		for i, item := range value {
			if items[i], err = m.value(item, depth+1); err != nil {
				return nil, err
			}
		}
		return items, nil
	case map[string]any:
		fields := make(map[string]any, len(value))
		for key, item := range value {
			m.left -= len(key)
			if fields[key], err = m.value(item, depth+1); err != nil {
				return nil, err
			}
		}
		return fields, nil
	}
	return nil, invalid("only strings, numbers, lists and dicts can be sent to Discord")
}

// reserve counts size bytes against maxPending until release is called. One
// file in Python's memory could otherwise be queued thousands of times in Go's.
func (h *Hub) reserve(size int) (release func(), err error) {
	release = func() { h.pending.Add(-int64(size)) }
	if h.pending.Add(int64(size)) > maxPending {
		release()
		text := fmt.Sprintf("over %d MiB is waiting to be sent to Discord", maxPending>>20)
		return nil, failure("discord.ClientException", text, nil)
	}
	return release, nil
}
