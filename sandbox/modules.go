package sandbox

import (
	"fmt"
	"maps"
	"slices"
	"unicode"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/wire"
)

// Register makes Go values importable as a module, in live sessions too. It
// replaces any module of that name. Untrusted sessions do not get it.
func (e *Engine) Register(name string, members map[string]any) error {
	if !isIdentifier(name) {
		return fmt.Errorf("sandbox: module name %q is not a Python identifier", name)
	}
	trial := bridge.New(&interpreter{}, bridge.Config{Shared: &e.shared})
	defer trial.Close()
	if _, err := encodeNamed(trial, members); err != nil {
		return fmt.Errorf("sandbox: module %s: %w", name, err)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.modules[name] = maps.Clone(members)
	for in := range e.trusted {
		in.register(name, members)
	}
	return nil
}

// Unregister makes a module unimportable again. Code that has imported it
// keeps what it has.
func (e *Engine) Unregister(name string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.modules, name)
	for in := range e.trusted {
		in.Notify("unregister", name)
	}
}

func (in *interpreter) register(name string, members map[string]any) {
	encoded, err := encodeNamed(in.bridge, members)
	if err != nil {
		in.session.engine.cfg.Logger.Warn("module not registered", "session", in.session.cfg.Name, "module", name, "error", err)
		return
	}
	in.Notify("register", name, encoded)
}

// encodeNamed gives values to Python as a list of (name, value), in a fixed order.
func encodeNamed(b *bridge.Bridge, values map[string]any) ([]any, error) {
	pairs := make([]any, 0, len(values))
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !isIdentifier(name) {
			return nil, fmt.Errorf("%q is not a Python identifier", name)
		}
		value, err := b.Encode(values[name])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		pairs = append(pairs, wire.Tag(name, value))
	}
	return pairs, nil
}

func isIdentifier(name string) bool {
	for i, r := range name {
		if r != '_' && !unicode.IsLetter(r) && (i == 0 || !unicode.In(r, unicode.Nd, unicode.Mn, unicode.Mc)) {
			return false
		}
	}
	return name != ""
}
