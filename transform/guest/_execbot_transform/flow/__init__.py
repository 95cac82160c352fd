"""Decides whether a call's awaitable is awaited at once, or kept because the program awaits it.

The decision is made when the call returns, from the bytecode and from the objects that exist by
then. Each module uses only those above it:

    graph, bytecode       the data flow within one function
    paths                 where in a value the coroutine is
    observations          reading the running program
    runs, reach, program  executions of a function, and the code that may still run
    value_types, values   which function a call will run
    library               what the standard library does with a value
    evidence, facts       which uses want the coroutine; the state of a search
    references            following it to other references to an object or a variable
    calls, returns        following it into a function, and out of one
    search                following it within a function
    decisions             the questions that the helpers ask, and their cache
"""
