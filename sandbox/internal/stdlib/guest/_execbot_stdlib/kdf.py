"""hashlib.pbkdf2_hmac and hashlib.scrypt, which CPython has only when built with OpenSSL.

Their inner loops run in the host, in machine/sys_kdf.go, which describes the buffers. Each call
does about a millisecond of work on the guest's own memory, so the command's limits apply.
"""

from __future__ import annotations

import fcntl
import hashlib
import operator
import struct
from collections.abc import Buffer
from typing import Any

_CHANNEL = 3
_PBKDF2_ROUNDS, _SCRYPT_STEPS = 0x4B01, 0x4B02
_HOST_HASHES = "md5 sha1 sha224 sha256 sha384 sha512 sha3_224 sha3_256 sha3_384 sha3_512".split()
# fcntl.ioctl passes a larger buffer as it is, and copies a smaller one.
_UNCOPIED = 1025

_ROUNDS_PER_CALL = 1024
_BYTES_PER_CALL = 256 << 10
_DEFAULT_MAXMEM = 32 << 20
_INT_MAX = 2**31 - 1


def adapt_hashlib(module: Any) -> None:
    for function in (pbkdf2_hmac, scrypt):
        function.__module__ = "hashlib"
        setattr(module, function.__name__, function)
    module.__all__ += ("pbkdf2_hmac",)


def pbkdf2_hmac(
    hash_name: str, password: Buffer, salt: Buffer, iterations: int, dklen: int | None = None
) -> bytes:
    """Derives a key with PBKDF2 (RFC 8018), using HMAC with the named hash."""
    password, salt = _bytes(password), _bytes(salt)
    name = str.lower(hash_name).replace("sha3-", "sha3_").replace("sha-", "sha")
    inner, outer = hashlib.new(name), hashlib.new(name)
    size, block_size = inner.digest_size, inner.block_size
    if not size:
        raise ValueError(f"unsupported hash type {hash_name}")
    if operator.index(iterations) < 1:
        raise ValueError("iteration value must be greater than 0.")
    length = size if dklen is None else operator.index(dklen)
    if length < 1:
        raise ValueError("key length must be greater than 0.")

    key = hashlib.new(name, password).digest() if len(password) > block_size else password
    key = key.ljust(block_size, b"\0")
    inner.update(bytes(byte ^ 0x36 for byte in key))
    outer.update(bytes(byte ^ 0x5C for byte in key))

    def mac(message: bytes) -> bytes:
        first, second = inner.copy(), outer.copy()
        first.update(message)
        second.update(first.digest())
        return second.digest()

    derived = bytearray()
    while len(derived) < length:
        last = mac(salt + (len(derived) // size + 1).to_bytes(4))
        if name in _HOST_HASHES and iterations > 1:
            derived += _host_rounds(_HOST_HASHES.index(name), key, last, iterations - 1)
            continue
        total = int.from_bytes(last)
        for _ in range(iterations - 1):
            last = mac(last)
            total ^= int.from_bytes(last)
        derived += total.to_bytes(size)
    return bytes(derived[:length])


def _host_rounds(hash_number: int, key: bytes, first: bytes, rounds: int) -> bytearray:
    buffer = bytearray(bytes(8) + first + first + key).ljust(_UNCOPIED, b"\0")
    for done in range(0, rounds, _ROUNDS_PER_CALL):
        struct.pack_into("<II", buffer, 0, hash_number, min(rounds - done, _ROUNDS_PER_CALL))
        fcntl.ioctl(_CHANNEL, _PBKDF2_ROUNDS, buffer)
    return buffer[8 : 8 + len(first)]


def scrypt(
    password: Buffer, *, salt: Buffer, n: int, r: int, p: int, maxmem: int = 0, dklen: int = 64
) -> bytes:
    """Derives a key with scrypt (RFC 7914)."""
    password, salt = _bytes(password), _bytes(salt)
    n, r, p, maxmem, dklen = map(operator.index, (n, r, p, maxmem, dklen))
    if n < 2 or n & (n - 1):
        raise ValueError("n must be a power of 2.")
    if not 0 <= maxmem <= _INT_MAX:
        raise ValueError(f"maxmem must be positive and smaller than {_INT_MAX}")
    if not 0 < dklen <= _INT_MAX:
        raise ValueError(f"dklen must be greater than 0 and smaller than {_INT_MAX}")
    if r < 1 or p < 1 or n.bit_length() > 16 * r:
        raise ValueError("Invalid parameter combination for n, r, p, maxmem.")
    size = 128 * r
    if (needed := size * (n + p + 2)) > (maxmem or _DEFAULT_MAXMEM):
        raise ValueError(f"memory limit exceeded: these parameters need a maxmem of {needed}")

    blocks = bytearray(pbkdf2_hmac("sha256", password, salt, 1, size * p))
    buffer = bytearray(max(16 + size * (n + 2), _UNCOPIED))
    steps = max(_BYTES_PER_CALL // size, 1)
    for start in range(0, len(blocks), size):
        buffer[16 : 16 + size] = blocks[start : start + size]
        for first in range(0, 2 * n, steps):
            struct.pack_into("<IIII", buffer, 0, n, r, first, min(2 * n - first, steps))
            fcntl.ioctl(_CHANNEL, _SCRYPT_STEPS, buffer)
        blocks[start : start + size] = buffer[16 : 16 + size]
    return pbkdf2_hmac("sha256", password, blocks, 1, dklen)


def _bytes(data: Buffer) -> bytes:
    if not isinstance(data, Buffer):
        raise TypeError(f"a bytes-like object is required, not {type(data).__name__!r}")
    return bytes(memoryview(data))
