"""The entry module of the tests: each fiber runs the source that the host gives it."""

import os
import signal
import traceback

namespace: dict[str, object] = {}
signal.signal(signal.SIGINT, signal.default_int_handler)


def call(request: bytes) -> bytes:
    n = os.write(3, request)
    return os.read(3, n) if n else b""


def main() -> None:
    try:
        exec(call(b"source"), namespace)
    except Exception:
        traceback.print_exc()


def warm_up() -> None:
    exec("x = [1, 2]\nlen(str(x))", {})


namespace["call"] = call
