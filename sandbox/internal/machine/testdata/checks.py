"""Checks of ordinary Python against the machine. Each check_ function is one Go subtest."""

import errno
import functools
import importlib
import json
import os
import sys
import time
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def raises(kind, number=None):
    try:
        yield
    except kind as error:
        assert number is None or error.errno == number, error
    else:
        raise AssertionError(f"{kind} was not raised")


def check_open_modes():
    with open("a", "x") as f:
        f.write("héllo")
    with open("a", "a") as f:
        f.seek(0)
        f.write("!")
    with open("a", "r+b") as f:
        f.write(b"H")
        assert f.read() == "éllo!".encode()
        assert f.seek(-1, os.SEEK_END) == 6
        f.truncate(1)
        f.truncate(3)
    assert Path("/tmp/a").read_bytes() == b"H\0\0"
    with raises(FileExistsError):
        open("a", "x")
    with raises(IsADirectoryError):
        open("/tmp")
    with raises(NotADirectoryError):
        open("a/b", "w")
    with raises(FileNotFoundError):
        open("missing/b", "w")
    with raises(OSError, errno.ENAMETOOLONG):
        open("n" * 256, "w")
    open("a", "w").close()
    assert os.path.getsize("a") == 0


def check_descriptors():
    fd = os.open("a", os.O_RDWR | os.O_CREAT)
    assert fd == 4
    os.pwrite(fd, b"xyz", 2)
    copy = os.dup(fd)
    assert os.read(copy, 3) == b"\0\0x"
    assert os.lseek(fd, 0, os.SEEK_CUR) == 3
    assert os.pread(fd, 9, 3) == b"yz"
    os.fsync(fd)
    os.dup2(fd, 1)
    print("!", end="")
    os.close(fd)
    with raises(OSError, errno.EBADF):
        os.read(fd, 1)
    assert Path("a").read_bytes() == b"\0\0x!z"
    assert not os.isatty(0) and sys.stdin.read() == ""
    assert Path("/dev/null").read_bytes() == b"" and Path("/dev/null").write_text("x") == 1
    with open("/dev/urandom", "rb") as f:
        assert f.read(16) != f.read(16)


def check_channel_is_fixed():
    for misuse in (lambda: os.close(3), lambda: os.dup(3), lambda: os.dup2(1, 3)):
        with raises(OSError, errno.EBADF):
            misuse()


def check_directories():
    import shutil

    os.makedirs("a/b/c")
    Path("a/b/f.txt").write_text("text")
    shutil.copytree("a", "/out/copy")
    with raises(OSError, errno.ENOTEMPTY):
        os.rmdir("a")
    with raises(OSError, errno.EINVAL):
        os.rename("a", "a/b/d")
    os.chdir("a/b")
    os.rename("/tmp/a", "/tmp/z")
    assert os.getcwd() == "/tmp/z/b"
    assert [(e.name, e.is_dir()) for e in os.scandir()] == [("c", True), ("f.txt", False)]
    os.chdir("../..")
    shutil.rmtree("z")
    assert os.listdir() == []
    assert [str(p) for p in Path("/out").rglob("*.txt")] == ["/out/copy/b/f.txt"]
    for n in range(300):
        Path(f"{n:03}").touch()
    assert os.listdir() == [f"{n:03}" for n in range(300)]
    assert shutil.disk_usage("/tmp").total == 1 << 20


def check_attributes():
    path = Path("a")
    path.write_text("x")
    assert abs(path.stat().st_mtime - time.time()) < 600 and path.stat().st_mode == 0o100644
    os.utime(path, (1.5, -2.5))
    assert (path.stat().st_atime, path.stat().st_mtime) == (1.5, -2.5)
    path.chmod(0o400)
    assert not os.access(path, os.W_OK)
    with raises(PermissionError):
        path.write_text("y")
    with raises(PermissionError):
        os.symlink("a", "b")
    assert path.resolve() == Path("/tmp/a")


def check_libraries_on_files():
    import gzip
    import mmap
    import shelve
    import sqlite3
    import tarfile
    import tempfile
    import zipfile

    with tempfile.TemporaryFile() as f:
        f.write(b"data")
        f.flush()
        with mmap.mmap(f.fileno(), 4) as mapped:
            assert mapped[:] == b"data"
    with tempfile.TemporaryDirectory() as d:
        for n in (1, 2):
            db = sqlite3.connect(d + "/db")
            with db:
                db.execute("create table if not exists t(x)")
                db.executemany("insert into t values (?)", [(i,) for i in range(1000)])
            assert db.execute("select count(*) from t").fetchone() == (n * 1000,)
            db.close()
        with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as z:
            z.write(d + "/db", "db")
    with zipfile.ZipFile("a.zip") as z:
        assert z.read("db").startswith(b"SQLite")
    with tarfile.open("a.tar.xz", "w:xz", preset=0) as t:
        t.add("a.zip")
    with tarfile.open("a.tar.xz") as t:
        assert t.getnames() == ["a.zip"]
    with gzip.open("a.gz", "wt") as f:
        f.write("x")
    assert gzip.decompress(Path("a.gz").read_bytes()) == b"x"
    assert shelve.Shelf({}).setdefault("k", [1]) == [1]
    Path("local.py").write_text("x = 5")
    sys.path.append("/tmp")
    assert importlib.import_module("local").x == 5


def check_byte_quota():
    with raises(OSError, errno.ENOSPC):
        Path("a").write_bytes(bytes(2 << 20))
    with open("a", "wb", buffering=0) as f:
        with raises(OSError, errno.ENOSPC):
            f.truncate(1 << 40)
        with raises(OSError, errno.ENOSPC):
            os.pwrite(f.fileno(), b"x", (1 << 63) - 1)
        f.write(bytes(1 << 20))
        os.unlink("a")
        with raises(OSError, errno.ENOSPC):
            Path("/out/b").write_bytes(b"x")
    assert Path("/out/b").write_bytes(bytes(1 << 20)) == 1 << 20


def check_entry_quota():
    with raises(OSError, errno.ENOSPC):
        for n in range(2000):
            os.mkdir(str(n))
    os.rmdir("0")
    Path("a").touch()


def check_open_file_limit():
    opened = [os.open("/dev/null", os.O_RDONLY) for _ in range(32)]
    with raises(OSError, errno.EMFILE):
        open("/dev/null")
    with raises(OSError, errno.EMFILE):
        os.dup(opened[0])
    with raises(OSError, errno.EBADF):
        os.dup2(opened[0], 1 << 30)


def check_nothing_of_the_host():
    assert os.listdir("/") == ["dev", "lib", "out", "tmp", "usr"]
    assert dict(os.environ) == {"HOME": "/tmp", "LANG": "C.UTF-8", "TZ": "UTC"}
    with raises(FileNotFoundError):
        open("/lib/python3.14/../../../etc/passwd")
    for change in (lambda p: open(p, "w"), os.unlink, lambda p: os.rename(p, "x"), os.utime):
        with raises(OSError, errno.EROFS):
            change("/lib/python3.14/os.py")
    with raises(OSError, errno.EROFS):
        os.mkdir("/lib/python3.14/json/__pycache__")


def check_no_sockets_or_processes():
    import socket
    import subprocess
    import threading

    for attempt in (
        socket.socket,
        socket.socketpair,
        lambda: socket.getaddrinfo("localhost", 80),
        lambda: socket.gethostbyname("localhost"),
        lambda: subprocess.run(["true"]),
        os.fork,
        os.pipe,
    ):
        with raises(OSError):
            attempt()
    assert os.system("true") == -1
    with raises(RuntimeError):
        threading.Thread().start()


def check_unavailable_modules():
    import _imp
    from importlib.machinery import ModuleSpec

    for (
        name
    ) in "ctypes _ctypes _testcapi _testinternalcapi pyodide _pyodide _pyodide_core js".split():
        with raises(ImportError):
            importlib.import_module(name)
        with raises(ImportError):
            _imp.create_builtin(ModuleSpec(name, None))
    Path("native.so").write_bytes(b"\0asm\1\0\0\0")
    sys.path.append("/tmp")
    with raises(ImportError):
        importlib.import_module("native")


def check_time():
    import calendar
    from datetime import datetime

    moment = time.gmtime(1709210096)
    assert moment == (2024, 2, 29, 12, 34, 56, 3, 60, 0) == time.localtime(1709210096)
    assert time.mktime(moment) == calendar.timegm(moment) == 1709210096
    assert time.strftime("%a %F %T %z", moment) == "Thu 2024-02-29 12:34:56 +0000"
    assert time.strftime("%Z") == "UTC"
    assert time.gmtime(-1)[:6] == (1969, 12, 31, 23, 59, 59)
    assert str(datetime.fromtimestamp(0).astimezone()) == "1970-01-01 00:00:00+00:00"
    with raises((ValueError, OverflowError, OSError)):
        datetime.fromtimestamp(1e18)


def check_time_zones():
    import zoneinfo
    from datetime import datetime

    paris = zoneinfo.ZoneInfo("Europe/Paris")
    for year in (2024, 2100, 2101, 9000):
        assert datetime(year, 1, 1, tzinfo=paris).strftime("%z %Z") == "+0100 CET"
        assert datetime(year, 7, 1, tzinfo=paris).strftime("%z %Z") == "+0200 CEST"
    assert str(datetime(2024, 7, 1, tzinfo=paris).dst()) == "1:00:00"
    names = zoneinfo.available_timezones()
    assert {"UTC", "America/Argentina/Salta"} < names
    for name in names:
        assert datetime(3000, 1, 1, tzinfo=zoneinfo.ZoneInfo(name)).utcoffset() is not None
    with raises(zoneinfo.ZoneInfoNotFoundError):
        zoneinfo.ZoneInfo("Mars/Olympus")


def check_raised_signal_reaches_its_handler():
    import signal

    with raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def check_awaitable_builtin():
    native = sys.modules["_execbot_native"]

    async def coroutine():
        pass

    async def generator():
        yield

    pending = coroutine()
    assert native.check_awaitable(pending) is pending
    native.set_awaitable_handler(lambda value: [value])
    assert native.check_awaitable(pending) == [pending]
    pending.close()
    for value in (None, 1 << 40, [], generator()):
        count = sys.getrefcount(value)
        assert native.check_awaitable(value) is value
        assert sys.getrefcount(value) == count


def check_bulk_memory():
    data = bytes(range(251)) * 2000
    for size in (65535, 65536, 65537, 131072, 400_001):
        for source, target in ((0, 1), (1, 0), (0, 70_000), (70_000, 0), (5, 5)):
            moved = bytearray(data)
            view = memoryview(moved)
            view[target : target + size] = view[source : source + size]
            assert moved == data[:target] + data[source : source + size] + data[target + size :]
        assert (b"x" * size).count(b"x") == size


def check_memory_can_be_filled_to_the_end():
    blocks = [b""] * 5000
    n = 0
    for size in (1 << 22, 1 << 16, 1 << 12, 300):
        try:
            while True:
                blocks[n] = bytes(size)
                n += 1
        except MemoryError:
            pass
    last = blocks[n - 1].count(0)
    blocks.clear()
    assert last > 0 and len(bytes(200 << 20)) == 200 << 20


def check_tracemalloc():
    import tracemalloc

    tracemalloc.start()
    kept = [str(n) for n in range(1000, 3000)]
    during = tracemalloc.get_traced_memory()[0]
    del kept
    assert during - tracemalloc.get_traced_memory()[0] > 2000 * 20
    tracemalloc.stop()


def check_compiled_libraries():
    import bz2
    import decimal
    import hashlib
    import re
    import unicodedata
    from compression import zstd
    from xml.etree import ElementTree

    text = json.dumps([{"n": n**7, "s": str(n) * 3} for n in range(3000)]).encode()
    assert hashlib.sha256(text).hexdigest()[:16] == "8b8314940962507a"
    assert bz2.decompress(bz2.compress(text)) == zstd.decompress(zstd.compress(text)) == text
    assert str(decimal.Decimal(2).sqrt()) == "1.414213562373095048801688724"
    assert len(re.findall(rb'"(\d)\1\1"', text)) == 10
    assert pow(3, 10**50, 10**9 + 7) == 268921114
    assert unicodedata.name("é") == "LATIN SMALL LETTER E WITH ACUTE"
    assert "日本".encode("shift_jis") == b"\x93\xfa\x96{"
    with raises(ElementTree.ParseError):
        ElementTree.fromstring("<a><b></a>")


def check_recursion_through_c():
    @functools.cache
    def cached(n):
        return n and cached(n - 1)

    class Nested:
        def __init__(self, n):
            self.n = n

        def __repr__(self):
            return f"{[Nested(self.n - 1)]!r}"[:2] if self.n else ""

    def summed(n):
        return n and sum(summed(n - 1) for _ in [0])

    assert (cached(980), repr(Nested(980)), summed(490)) == (0, "[[", 0)


def check_recursion_through_sort():
    def key(n):
        return n and sorted([n - 1], key=key)[0]

    assert key(980) == 979


def check_deep_nesting():
    import ast
    import pickle

    nested, other, part = [], [], None
    for _ in range(200_000):
        nested, other, part = [nested], [other], slice(part)
    with raises(RecursionError):
        repr(part)
    for deep in (json.dumps, pickle.dumps, other.__eq__, lambda _: json.loads("[" * 200_000)):
        with raises(RecursionError):
            deep(nested)
    for source in ("-" * 100_000 + "1", "1+" * 100_000 + "1", "lambda:" * 20_000 + "1"):
        with raises((RecursionError, MemoryError)):
            compile(ast.parse(source), "", "exec")
    sys.setrecursionlimit(10**6)

    @functools.cache
    def endless(n):
        return endless(n + 1)

    with raises(RecursionError):
        endless(0)


def check_division():
    """The patcher has a shortcut for // and %, but not for divmod."""
    import random

    draw = random.Random(1).getrandbits
    numbers = [2**bits + near for bits in (0, 1, 8, 30, 31, 32, 60, 64) for near in (-1, 0, 1)]
    numbers += [draw(bits) for bits in range(1, 70, 3)]
    numbers += [-n for n in numbers] + [True, 2.5]
    for a in numbers:
        for b in filter(None, numbers):
            quotient = remainder = a
            quotient //= b
            remainder %= b
            assert repr(divmod(a, b)) == repr((a // b, a % b)) == repr((quotient, remainder))
    with raises(ZeroDivisionError):
        numbers[2] % numbers[0]

    class Odd(int):
        def __rmod__(self, other):
            return "own"

    assert 7 % Odd(2) == "own"


def check_word_characters():
    import re

    text = "".join(map(chr, range(0x500)))
    words = [c for c in text if c.isalnum() or c == "_"]
    for pattern in (r"\w", r"[\w]", r"[^\W]", r"(?i)\w", r"[\w_]"):
        assert re.findall(pattern, text) == words, pattern
    others = [c for c in text if c not in words]
    assert re.findall(r"\W", text) == re.findall(r"[^\w]", text) == others
    assert re.findall(r"[\w.-]+", "a.b-c é_1 [x]") == ["a.b-c", "é_1", "x"]
    assert re.findall(r"(?a)\w+", "aéb") == ["a", "b"]
    assert re.findall(r"\w+", "ab 😀 c`d{e@f") == ["ab", "c", "d", "e", "f"]


def import_everything():
    """Print the standard modules that cannot be imported."""
    import pkgutil

    names = {*sys.builtin_module_names}
    pending = [("/lib/python3.14", "")]
    for directory, prefix in pending:
        for module in pkgutil.iter_modules([directory]):
            names.add(prefix + module.name)
            if module.ispkg:
                pending.append((f"{directory}/{module.name}", f"{prefix}{module.name}."))
    assert len(names) > 600
    for name in sorted(names - {"this", "antigravity"}):
        try:
            if not name.endswith("__main__"):
                importlib.import_module(name)
        except ImportError, LookupError:
            print(name)
