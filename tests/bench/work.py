"""Five kinds of ordinary work. Prints the best of five times for each, in seconds."""

import json
import re
import time


def fib(n):
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def calls():
    fib(26)


def arithmetic():
    total = 0
    for n in range(1_000_000):
        total += n * n % 7


def dictionary():
    table = {str(n): n for n in range(100_000)}
    sorted(table, key=table.get, reverse=True)


def serialising():
    json.loads(json.dumps([{"a": n, "b": "x" * 20} for n in range(30_000)]))


def matching():
    re.findall(r"\w+@\w+", "foo bar a@b " * 30_000)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


for work in (calls, arithmetic, dictionary, serialising, matching):
    print(min(seconds(work) for _ in range(5)))
