// Package process lets an admin look at the bot's own process from Python:
// goroutines, memory, build, expvar, profiles and recent logs.
//
//	logs := process.NewLogs(slog.NewTextHandler(os.Stderr, nil), process.LogsConfig{})
//	slog.SetDefault(slog.New(logs))
//	globals["process"] = process.New(process.Config{Logs: logs})
//
// Python then has:
//
//	process.goroutines()      goroutines grouped by stack, the largest group first
//	process.memory()          the heap and the garbage collector
//	process.build()           versions of the program, of Go and of its modules
//	process.uptime()          a timedelta
//	process.expvar()          the variables of package expvar, as a dict
//	process.cpu_profile(10)   ten seconds of CPU use, as a file for go tool pprof
//	process.heap_profile()    the live heap, likewise
//	process.logs(last=20, level="warn", containing="shard")
//
// The public tier has no globals, and so gets none of this.
//
// The package imports expvar, which adds /debug/vars to http.DefaultServeMux.
// That matters only to a program that serves that mux.
package process
