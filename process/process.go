package process

import (
	"encoding/json"
	"expvar"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/loopbridge"
)

// started is when the program started, to within the initialisation of its packages.
var started = time.Now()

// Config says what Python sees of the process. The zero value gives all but the logs.
type Config struct {
	// Logs is what process.logs() reads. Its secrets are masked in process.expvar() too.
	Logs *Logs
}

// New returns the value to put in the command's Globals, by convention as "process".
func New(config Config) any { return &inspector{logs: config.Logs} }

// inspector is the process as Python sees it. Each exported method is a promised Python name.
type inspector struct{ logs *Logs }

func (*inspector) String() string {
	return "<process: build(), cpu_profile(seconds), expvar(), goroutines(), heap_profile(), logs(), memory(), uptime()>"
}

// Uptime is how long the program has been running, in whole seconds.
func (*inspector) Uptime() time.Duration { return time.Since(started).Truncate(time.Second) }

type build struct {
	Path, Version string
	// Revision is the commit, and Modified says that the tree differed from it.
	Revision string
	Modified bool
	Go       string
	Platform string
	CPUs     int `py:"cpus"`
	Started  time.Time
	// Modules has the version of each dependency.
	Modules map[string]string
}

// Build leaves out the build's flags, since -ldflags can carry a secret.
func (*inspector) Build() build {
	b := build{
		Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, CPUs: runtime.GOMAXPROCS(0),
		Started: started.UTC().Truncate(time.Second), Modules: map[string]string{},
	}
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return b
	}
	b.Path, b.Version = info.Path, info.Main.Version
	for _, setting := range info.Settings {
		switch setting.Key {
		case "vcs.revision":
			b.Revision = setting.Value
		case "vcs.modified":
			b.Modified = setting.Value == "true"
		}
	}
	for _, module := range info.Deps {
		b.Modules[module.Path] = module.Version
		if module.Replace != nil {
			b.Modules[module.Path] = strings.TrimSpace("=> " + module.Replace.Path + " " + module.Replace.Version)
		}
	}
	return b
}

// Expvar gives the published variables, but for the two that package expvar
// adds itself: "cmdline" can carry a secret, and Memory covers "memstats".
func (p *inspector) Expvar() (any, error) {
	var published []expvar.KeyValue
	expvar.Do(func(kv expvar.KeyValue) { published = append(published, kv) })
	values := map[string]any{}
	for _, kv := range published {
		if kv.Key != "cmdline" && kv.Key != "memstats" {
			values[kv.Key] = p.maskJSON(parseVar(kv.Value.String()))
		}
	}
	text, err := json.Marshal(values)
	if err != nil {
		return nil, fmt.Errorf("cannot read expvar: %w", err)
	}
	return loopbridge.Copy(json.RawMessage(text)), nil
}

// parseVar parses a variable's JSON. Other text, such as a Float's "NaN", stays a string.
func parseVar(text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if !json.Valid([]byte(text)) || decoder.Decode(&value) != nil {
		return text
	}
	return value
}

// maskJSON masks each string and key in value. Masking the JSON text instead could break its syntax.
func (p *inspector) maskJSON(value any) any {
	switch value := value.(type) {
	case string:
		return p.mask(value)
	case []any:
		for i, item := range value {
			value[i] = p.maskJSON(item)
		}
	case map[string]any:
		masked := make(map[string]any, len(value))
		for key, item := range value {
			masked[p.mask(key)] = p.maskJSON(item)
		}
		return masked
	}
	return value
}

func (p *inspector) mask(text string) string {
	if p.logs == nil {
		return mask(redact.New(), text)
	}
	return mask(p.logs.kept.secrets, text)
}

// mask hides the given secrets, and what looks like a Discord token or a URL's password.
func mask(secrets *redact.Redactor, text string) string {
	return redact.Passwords(redact.Tokens(secrets.Mask(text)))
}

func valueError(format string, args ...any) error {
	return &loopbridge.Exception{Class: "ValueError", Err: fmt.Errorf(format, args...)}
}
