// Package loop runs the interpreters of an engine. It shares a bounded number
// of cores between them, enforces their limits, and carries the messages
// between each guest (the Python side) and the host (the Go side).
//
// An [Interpreter] runs two kinds of job. A [Command] is code that a user runs.
// A request ([Interpreter.StartRequest]) is anything else that Go asks for, such
// as a call of a Python function or the list of variables.
//
// The guest runs on fibers. A fiber is a goroutine with its own C stack in the
// guest's memory. One fiber at a time has the interpreter's turn, and the
// others wait inside a message. The guest decides which fiber runs next. All
// that it knows of the world comes from the host's replies, so a recording of
// those is enough to run it again.
//
// # Messages
//
// The guest sends these messages, which messages.go dispatches:
//
//	hello                    a new fiber asks for its ID
//	poll mode deadline       fetch events, or wait for them
//	park                     give the turn to a fiber that will drive the asyncio loop
//	resume fiber             give the turn to a parked fiber
//	enter job                the code that runs from here on belongs to this job
//	time                     read the asyncio loop's clock
//	out stream text          output
//	out echo text kind shown an echo and its Display; only the text is recorded
//	note text                a remark for people, which is not recorded
//	done job status ...      a job's own code has ended
//	retire job               its tasks have ended too
//	call request             call Go and wait for the result
//	start id request         call Go without waiting
//	abandon id               cancel such a call
//	release items...         proxies of Go values have been dropped
//	preempted job            a busy job lets another run
//	fatal text               the guest cannot go on
//
// The reply to poll is a list of events:
//
//	run job caller handler   start a job
//	stop job                 cancel a job
//	notify handler           call a handler, outside any job and without an answer
//	reply id value           a call made with start has ended
//	returned number          a call that lost the turn has ended
//	time now                 a timer is due
//
// In messages and recordings, commands count up from 1 and requests down from -1.
//
// # Order of locks
//
// A goroutine that holds one of these locks may take only those below it:
//
//	sandbox.Session.mu
//	sandbox.Engine.mu
//	Interpreter.mu
//	cores.mu, recording.Writer.mu, and the clock's own lock
//
// The bridge's own lock is also taken under Interpreter.mu, by Services.Stopped
// and Services.Failed.
//
// No code of the bot's author runs under any of them, and none of the author's
// locks is awaited there. So values are converted, recordings are written and
// callbacks are made only after unlocking. The exceptions are the methods of a
// Clock and of a context, which have to be quick.
//
// job.callbackMu is the one lock that is held while the author's code runs. It
// keeps the Output and Done callbacks of one job in order.
package loop
