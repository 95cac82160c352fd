package config

import (
	"log/slog"
	"slices"
	"strings"

	"github.com/execbot/execbot/sandbox"
)

// Setting describes one setting.
type Setting struct {
	// Key is its dotted name in the file, and Variable its name in the environment.
	Key, Variable string
	// Flags are its names on a command line, without dashes.
	Flags []string
	// Kind is what it takes: "bool", "duration", "size", "number", "path", "list" and so on.
	Kind string
	// Default is in TOML.
	Default string
	Doc     string
}

// Settings lists every setting, in the order of the file.
func Settings() []Setting {
	var all []Setting
	for _, s := range defaults().settings() {
		all = append(all, Setting{s.key, s.variable(), s.flags(), s.value.kind, s.value.show(), s.doc})
	}
	return all
}

// setting ties a key to a field of one Config.
type setting struct {
	key   string
	value value
	doc   string
}

func (s setting) variable() string {
	if s.key == "token" {
		return "DISCORD_TOKEN"
	}
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(s.key, ".", "_"))
}

func (s setting) flags() []string {
	long := strings.ReplaceAll(strings.ReplaceAll(s.key, ".", "-"), "_", "-")
	switch s.key {
	case "limits.wall_time":
		return []string{"timeout", long}
	case "limits.memory":
		return []string{"memory", long}
	}
	return []string{long}
}

// settings is the one definition of each setting. The keys of a table stay together.
func (c *Config) settings() []setting {
	box, cmd := &c.Sandbox, &c.Command
	optional := rule{lifts: true, orZero: true}
	echoes := []sandbox.Echo{sandbox.EchoAll, sandbox.EchoLastExpr, sandbox.EchoLastExprOrAssign, sandbox.EchoNone}
	levels := []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn, slog.LevelError}
	return slices.Concat([]setting{
		{"token", secret(text(&c.Token, "token", parseToken)), "The bot's token, from the Bot page of the Developer Portal."},
		{"api_url", text(&c.APIURL, "URL", parseOrigin), "An origin that replaces Discord's for REST calls, such as a rate-limit proxy."},
		{"owners", list(&cmd.Owners, parseID), "IDs of the users who may run code. Empty: the application's owner, or its team's admins and developers."},
		{"roles", list(&cmd.Roles, parseID), "IDs of the roles whose members may run code too, with all that owners get."},
		{"secrets", secret(phrases(&cmd.Secrets, parseSecret)), "Texts that are masked in replies, logs and recordings, as the token is."},
		{"prefix", text(&cmd.Prefix, "text", parsePrefix), "What starts a command. A mention of the bot always does too."},
		{"name", text(&cmd.Name, "text", parseWord), "The command's name, in chat and as a slash command."},
		{"aliases", list(&cmd.Aliases, parseWord), "Its other names in chat."},
		{"slash", boolean(&cmd.Slash), "Register and answer the slash command."},
		{"slash_guilds", list(&cmd.SlashGuilds, parseID), "IDs of the guilds that get the slash command. Empty: all."},
		{"message_content", boolean(&c.MessageContent), "Ask for the privileged Message Content intent. Without it the slash command, mentions and direct messages still work."},
		{"members", boolean(&c.Members), "Ask for the privileged Server Members intent, without which lists of members are partial. In execbot chat it is on unless set."},
		{"presences", boolean(&c.Presences), "Ask for the privileged Presence intent, for the statuses and activities of members. In execbot chat it is on unless set."},
		{"edit_window", duration(&cmd.EditWindow, optional), `How long an edit runs a command again. "none": never.`},
		{"forbid_pings", boolean(&cmd.ForbidPings), "Stop code from pinging anyone, even with allowed_mentions."},
		{"read_only", boolean(&cmd.ReadOnly), "Refuse every request of the code's to Discord, except reads and its own replies."},
		{"echo", choice(&cmd.Echo, echoes), "Which expressions are shown: all, last_expr, last_expr_or_assign or none."},
		{"ignore_semicolon", boolean(&cmd.IgnoreSemicolon), "Echo an expression even when a semicolon ends its line."},
		{"max_repr", count(&cmd.MaxRepr, rule{zero: "none"}), "Shorten an echoed repr of more characters than this."},
		{"plain_display", boolean(&cmd.PlainDisplay), "Show output as the code wrote it: no layout, colours, redrawn lines or notes."},
		{"packages", path(&c.PackagesDir), "A folder of pure-Python modules, packages and wheels that code may import."},
		{"cache_dir", path(&box.CacheDir), "Where the prepared runtime is kept. Empty: execbot in the user's cache directory."},
		{"cores", count(&box.Cores, rule{zero: "auto", most: 4096}), "How many sessions compute at once."},
		{"warm_sessions", count(&box.WarmSessions, optional.upTo(1000)), "How many unused interpreters are kept ready."},
		{"shutdown_timeout", duration(&c.ShutdownTimeout, optional), "How long commands may go on once the bot is told to stop."},
	}, limitSettings("limits.", &box.Limits, rule{lifts: true}), []setting{
		{"limits.max_sessions", count(&box.MaxSessions, rule{}), "How many sessions hold an interpreter at once."},
		{"limits.max_queue", count(&box.MaxQueue, rule{}), "How many commands may be waiting to start."},

		{"public.enabled", boolean(&cmd.Public.Enabled), "Let everyone else run plain Python in a throwaway session."},
		{"public.runs_per_minute", count(&cmd.Public.RunsPerMinute, rule{}), "How often one user may run code."},
		{"public.max_runs", count(&cmd.Public.MaxRuns, rule{}), "How many public runs may be under way at once."},
	}, limitSettings("public.limits.", &cmd.Public.Limits, rule{lifts: true, zero: "inherit"}), []setting{
		{"http.allow_hosts", list(&box.HTTP.AllowHosts, parseHost), "Hosts that open_url may reach, as example.com, example.com:8080 or *.example.com."},
		{"http.max_bytes", size(&box.HTTP.MaxBytes, rule{most: 1 << 30}), "The largest response."},
		{"http.timeout", duration(&box.HTTP.Timeout, rule{}), "How long one fetch may take."},

		{"record.dir", path(&cmd.RecordDir), "A folder in which every session is recorded for replay."},
		{"record.max_bytes", size(&cmd.RecordMaxBytes, rule{most: 1 << 30}), "The size at which a recording stops."},

		{"runtime.dir", path(&c.RuntimeDir), "A folder written by 'execbot runtime export', used in place of a download."},
		{"runtime.url", text(&box.RuntimeURL, "URL", parseURL), "Where the runtime is downloaded from when npm is missing or fails. Empty: jsDelivr."},

		{"shards.count", count(&c.Shards.Count, rule{zero: "auto", most: maxShards}), `How many gateway shards there are over all processes. "auto": what Discord recommends.`},
		{"shards.ids", shardIDs(&c.Shards.IDs), `This process's shards, as numbers or ranges such as "0-3". Empty: all.`},

		{"log.format", choice(&c.Log.Format, []string{"text", "json"}), "How logs are written to standard error: text or json."},
		{"log.level", choice(&c.Log.Level, levels), "The least that is logged: debug, info, warn or error."},
		{"log.audit_file", path(&c.Log.AuditFile), "A file to which each run and refusal is also appended, as JSON, whatever the level."},

		{"monitor.health", boolean(&c.Monitor.Health), "Serve /healthz and /livez."},
		{"monitor.metrics", boolean(&c.Monitor.Metrics), "Serve /metrics for Prometheus."},
		{"monitor.listen", text(&c.Monitor.Listen, "address", parseListen), "Where they are served. With no host, on 127.0.0.1."},
	})
}

func limitSettings(table string, l *sandbox.Limits, r rule) []setting {
	key := func(limit sandbox.Limit) string { return table + string(limit) }
	memory := r.upTo(2 << 30)
	memory.least = 32 << 20 // the interpreter takes most of this
	return []setting{
		{key(sandbox.LimitWallTime), duration(&l.WallTime, r), "How long a command may take, waiting included."},
		{key(sandbox.LimitCPUTime), duration(&l.CPUTime, r), "How long a command may compute."},
		{key("grace"), duration(&l.Grace, r), "How long a stopped command has to tidy up before its session is reset."},
		{key("idle"), duration(&l.Idle, r), "How long a session with nothing running keeps its variables."},
		{key(sandbox.LimitMemory), size(&l.Memory, memory), "A session's memory, the interpreter's own included."},
		{key(sandbox.LimitSource), size(&l.Source, r), "The code in a command."},
		{key(sandbox.LimitOutput), size(&l.Output, r), "What a command may print and echo."},
		{key(sandbox.LimitScratch), size(&l.Scratch, r), "The files that a session may hold."},
		{key(sandbox.LimitOpenFiles), count(&l.OpenFiles, r), "How many files a session may have open."},
		{key(sandbox.LimitHostCalls), count(&l.HostCalls, r), "How many Go functions a command may call."},
		{key(sandbox.LimitCommands), count(&l.Commands, r), "How many commands a session may run at once."},
	}
}
