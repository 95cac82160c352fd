package sandbox

import (
	"fmt"
	"maps"
	"slices"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/wire"
)

// module is what one call of Register was given.
type module struct {
	name    string
	members map[string]any
}

// Register makes Go values importable as a module, in live sessions too. It
// replaces any module of that name. Untrusted sessions do not get it.
func (e *Engine) Register(name string, members map[string]any) error {
	if !bridge.IsIdentifier(name) {
		return fmt.Errorf("sandbox: module name %q is not a Python identifier", name)
	}
	trial := bridge.New(&interpreter{}, bridge.Config{Shared: &e.shared})
	defer trial.Close()
	if _, err := encodeNamed(trial, members); err != nil {
		return fmt.Errorf("sandbox: module %s: %w", name, err)
	}
	m := &module{name: name, members: maps.Clone(members)}
	e.mu.Lock()
	e.modules[name] = m
	live := slices.Collect(maps.Keys(e.trusted))
	e.mu.Unlock()
	for _, in := range live {
		in.register(m)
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

// registerAll sends the registered modules to a new interpreter.
func (in *interpreter) registerAll() {
	if in.session.cfg.Untrusted {
		return
	}
	e := in.session.engine
	e.mu.Lock()
	modules := maps.Clone(e.modules)
	e.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(modules)) {
		in.register(modules[name])
	}
}

// register sends a module to the guest. Converting its members can wait for the
// author's locks, so the engine is not locked meanwhile. If the module has been
// replaced or unregistered by then, it is left out.
func (in *interpreter) register(m *module) {
	e := in.session.engine
	members, err := encodeNamed(in.bridge, m.members)
	if err != nil {
		if in.loop.Reason() == nil {
			e.cfg.Logger.Warn("module not registered", "session", in.session.cfg.Name, "module", m.name, "error", err)
		}
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.modules[m.name] == m {
		in.Notify("register", m.name, members)
	} else {
		in.discard(valuesOf(members))
	}
}

// valuesOf returns the values in a result of encodeNamed.
func valuesOf(named []any) (values []any) {
	for _, pair := range named {
		values = append(values, pair.(wire.Tagged).Items...)
	}
	return values
}

// encodeNamed gives values to Python as a list of (name, value), in a fixed order.
func encodeNamed(b *bridge.Bridge, values map[string]any) ([]any, error) {
	pairs := make([]any, 0, len(values))
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !bridge.IsIdentifier(name) {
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
