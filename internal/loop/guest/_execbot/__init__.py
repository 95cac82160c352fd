"""The guest's half of the shared loop. The Go package's comment lists the messages.

A command takes this path:

    entry.main          the host starts each fiber here
    driver.drive        runs the asyncio loop's callbacks, and polls the host between passes
    events.poll         receives the `run` event
    lifecycle.start     makes a Command, and a task for its code
    execute.execute     compiles the code and runs it; streams.py sends what it prints
    fibers.block        parks the fiber when synchronous code waits; another fiber drives meanwhile
    interrupts.py       stops busy code, or lets other jobs run
    lifecycle._report   sends `done`

threads.py, locks.py, waiters.py and executors.py build `threading` on tasks and fibers.

No module imports another in a circle, even for types alone. A test checks that.
"""
