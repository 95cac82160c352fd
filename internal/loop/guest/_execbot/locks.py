"""threading's locks. The real ones would spin for ever on an owner that cannot run."""

from __future__ import annotations

from .eventloop import loop
from .state import get_ident
from .waiters import Waiter


class Claim:
    """A place in the queue for a lock."""

    # It was woken, and found that the lock had been taken again.
    passed_over = False
    # The lock has been handed to it.
    granted = False
    expired = False

    def __init__(self) -> None:
        self.waiter = Waiter(loop=loop)

    def expire(self) -> None:
        self.expired = True
        self.waiter.wake()


class Lock:
    """threading.Lock.

    A thread that releases the lock may take it again before a waiting thread has run, which saves
    a switch of fibers at every release. A thread that loses that way gets the lock the next time.
    """

    __slots__ = ("__weakref__", "_claims", "_locked")

    def __init__(self) -> None:
        self._locked = False
        self._claims: dict[Claim, None] | None = None

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if timeout != -1:
            _check_timeout(blocking, timeout)
        if not self._locked:
            self._locked = True
            return True
        return bool(blocking and timeout) and self._wait(timeout)

    def _wait(self, timeout: float) -> bool:
        claim = Claim()
        timer = loop.call_later(timeout, claim.expire) if timeout > 0 else None
        if self._claims is None:
            self._claims = {}
        self._claims[claim] = None
        try:
            while self._locked and not (claim.granted or claim.expired):
                if claim.waiter.done():
                    claim.passed_over, claim.waiter = True, Waiter(loop=loop)
                claim.waiter.wait(timed=timer is not None)
        except BaseException:
            self._claims.pop(claim, None)
            if claim.granted or not self._locked:
                self._pass_on()
            raise
        finally:
            if timer is not None:
                timer.cancel()
        self._claims.pop(claim, None)
        acquired = claim.granted or not self._locked
        self._locked = True
        return acquired

    def release(self) -> None:
        if not self._locked:
            raise RuntimeError("release unlocked lock")
        self._pass_on()

    def _pass_on(self) -> None:
        self._locked = False
        if self._claims:
            first = next(iter(self._claims))
            if first.passed_over:
                del self._claims[first]
                self._locked = first.granted = True
            first.waiter.wake()

    def locked(self) -> bool:
        return self._locked

    __enter__ = acquire_lock = acquire
    release_lock = release
    locked_lock = locked

    def __exit__(self, *_: object) -> None:
        self.release()

    def __repr__(self) -> str:
        return f"<{'' if self._locked else 'un'}locked _thread.lock object at {id(self):#x}>"

    def _at_fork_reinit(self) -> None:
        self._locked = False


def _check_timeout(blocking: bool, timeout: float) -> None:
    if not blocking:
        raise ValueError("can't specify a timeout for a non-blocking call")
    if not timeout >= 0:
        raise ValueError("timeout value must be a non-negative number")


class RLock:
    """threading.RLock. All commands are the main thread, so they do not exclude each other."""

    __slots__ = ("__weakref__", "_count", "_lock", "_owner")

    def __init__(self) -> None:
        self._lock = Lock()
        self._owner = self._count = 0

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        ident = get_ident()
        if self._owner != ident:
            if not self._lock.acquire(blocking, timeout):
                return False
            self._owner = ident
        self._count += 1
        return True

    def release(self) -> None:
        if self._owner != get_ident():
            raise RuntimeError("cannot release un-acquired lock")
        self._count -= 1
        if not self._count:
            self._owner = 0
            self._lock.release()

    def locked(self) -> bool:
        return self._lock.locked()

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self.release()

    def __repr__(self) -> str:
        details = f"owner={self._owner} count={self._count} at {id(self):#x}"
        return f"<{'' if self._count else 'un'}locked _thread.RLock object {details}>"

    # The standard library uses the rest, mostly in threading.Condition.

    def _is_owned(self) -> bool:
        return self._owner == get_ident()

    def _recursion_count(self) -> int:
        return self._count if self._is_owned() else 0

    def _release_save(self) -> int:
        count, self._count, self._owner = self._count, 0, 0
        self._lock.release()
        return count

    def _acquire_restore(self, count: int) -> None:
        self.acquire()
        self._count = count

    def _at_fork_reinit(self) -> None:
        self.__init__()
