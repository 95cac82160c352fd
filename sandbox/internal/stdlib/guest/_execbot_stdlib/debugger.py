"""pdb, fitted to commands that share one interpreter. It is imported along with pdb.

Python keeps a trace function for each fiber, while a command moves between fibers and a fiber
serves many commands. So the trace function is also kept in `Job.tracer`. The driver sets it
on whichever fiber runs the command, and it takes itself off a fiber that runs another.
"""

from __future__ import annotations

import asyncio
import linecache
import pdb
import re
import sys
from bdb import BdbQuit
from collections.abc import Iterable
from contextvars import ContextVar
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR
from opcode import opname
from traceback import walk_tb
from types import FrameType
from typing import Any

from _execbot.fibers import block
from _execbot.state import state
from _execbot_transform import check, compile_command

from . import stdin

_Pdb: Any = pdb.Pdb
_FILENAME = "<pdb>"
_RESUMABLE = CO_GENERATOR | CO_COROUTINE | CO_ASYNC_GENERATOR
_OPENING_FENCE = re.compile(r"```(?:\w*$)?")
# Set for code that was typed at a prompt, and for its tasks. They pass over breakpoint().
_at_prompt: ContextVar[bool] = ContextVar("at_prompt", default=False)


class Shared:
    """What the debuggers of one command have in common."""

    def __init__(self) -> None:
        # Tasks that reach breakpoints together prompt one after another.
        self.prompting = False
        self.prompt_free = asyncio.Event()
        self.input_ended = False
        # Those that are stepping, or waiting for a breakpoint. The last one sees new calls.
        self.tracing: list[Debugger] = []
        # The debugger that breakpoint() used last, which has the displays and aliases.
        self.latest: Debugger | None = None


def _shared() -> Shared:
    if state.job.debuggers is None:
        state.job.debuggers = Shared()
    return state.job.debuggers


def _is_users(frame: FrameType) -> bool:
    """Whether frame runs code that the user wrote, and not code that a library generated."""
    code, caller = frame.f_code, frame.f_back
    if code.co_filename != "<string>":
        return not code.co_filename.startswith(("/lib/", "<frozen"))
    if code.co_name != "<module>" or caller is None:
        return False
    return _is_users(caller) or caller.f_globals.get("__name__") == "bdb"  # as in pdb.run


def _coroutine_is_ending(frame: FrameType) -> bool:
    """Tells the two "return" events of a coroutine apart: its end, and a wait."""
    code = frame.f_code
    waits = opname[code.co_code[frame.f_lasti]] in ("YIELD_VALUE", "RESUME")
    return bool(code.co_flags & CO_COROUTINE) and not waits


def _users_frame(frame: FrameType | None) -> FrameType | None:
    """The nearest of frame and its callers that runs the user's code."""
    while frame is not None and not _is_users(frame):
        frame = frame.f_back
    return frame


class Debugger(_Pdb):
    """Stands in for pdb.Pdb. It stops in, and shows, only the user's frames of one command."""

    def __init__(self, *args: Any, **options: Any) -> None:
        # The other backend is one for the whole interpreter, and would stop every command.
        super().__init__(*args, **{**options, "backend": "settrace", "colorize": False})
        self.nosigint, self.use_rawinput, self.mode = True, False, "inline"
        self._job_id = state.job.id
        self._tracing = self._stopped = False

    def set_trace(self, frame: FrameType | None = None, **options: Any) -> None:
        frame = _users_frame(frame or sys._getframe())
        if frame is not None and not _shared().input_ended and not _at_prompt.get():
            super().set_trace(frame, **options)

    async def set_trace_async(self, frame: FrameType | None = None, **options: Any) -> None:
        self.set_trace(frame, **options)  # any prompt here can await

    def start_trace(self) -> None:
        self._job_id, self._tracing = state.job.id, True
        self._update_tracer()

    def stop_trace(self) -> None:
        self._tracing = False
        self._update_tracer()

    def _update_tracer(self) -> None:
        tracing = _shared().tracing
        if self in tracing:
            tracing.remove(self)
        if self._tracing:
            tracing.append(self)
        state.job.tracer = tracing[-1].trace_dispatch if tracing else None
        sys.settrace(state.job.tracer)

    def trace_dispatch(self, frame: FrameType, event: str, arg: Any) -> Any:
        if state.job.id != self._job_id:
            sys.settrace(state.job.tracer)
        elif self._tracing and not self._stopped and _is_users(frame):
            if event == "return" and frame is self.stopframe and _coroutine_is_ending(frame):
                # pdb would wait to hear of the end in the caller, which may be hidden.
                self.set_step()
            try:
                result = super().trace_dispatch(frame, event, arg)
            except BaseException as error:
                self.stop_trace()
                raise error.with_traceback(None)  # noqa: B904 - without pdb's own frames
            return result if self._tracing else None
        return None

    def _set_caller_tracefunc(self, current_frame: FrameType) -> None:
        caller = _users_frame(current_frame.f_back)
        if caller is not None and caller.f_trace is None:
            caller.f_trace = self.trace_dispatch

    def set_return(self, frame: FrameType) -> None:
        if frame is self.frame_returning or not frame.f_code.co_flags & _RESUMABLE:
            self._set_stopinfo(_users_frame(frame.f_back), frame)
        else:
            super().set_return(frame)

    def canonic(self, filename: str) -> str:
        """Keeps the name of a command's source, which is in linecache and not in a file."""
        entry = linecache.cache.get(filename, ())
        return filename if len(entry) == 4 and entry[1] is None else super().canonic(filename)

    def get_stack(self, f: Any, t: Any) -> tuple[list[Any], int]:
        stack, current = super().get_stack(f, t)
        shown = [entry for entry in stack if _is_users(entry[0])] or stack[-1:]
        return shown, max(sum(_is_users(frame) for frame, _ in stack[: current + 1]) - 1, 0)

    def interaction(self, frame: FrameType | None, tb_or_exc: Any) -> None:
        shared = _shared()
        nested = _at_prompt.get()  # as after pdb's own command "debug"
        token = _at_prompt.set(True)
        self._stopped = True
        try:
            while shared.prompting and not nested:
                shared.prompt_free.clear()
                block(shared.prompt_free.wait())
            shared.prompting = True
            try:
                super().interaction(frame, tb_or_exc)
            finally:
                shared.prompting = nested
                shared.prompt_free.set()
        finally:
            self._stopped = False
            _at_prompt.reset(token)
        if self._tracing:
            self.start_trace()  # another of the command's debuggers may have taken over meanwhile
        elif self.quitting and frame is not None:
            raise BdbQuit("the debugger ended the command")

    def examine(self, error: BaseException) -> None:
        """Opens the debugger where error was raised."""
        self.message(self._format_exc(error))
        if any(_is_users(frame) for frame, _ in walk_tb(error.__traceback__)):
            self.reset()
            try:
                self.interaction(None, error)
            except asyncio.CancelledError as cancelled:
                raise cancelled.with_traceback(None) from None
        else:
            self.message("None of your code was running, so there is nothing to examine.")

    def cmdloop(self, intro: Any = None) -> None:
        self.preloop()
        stop = False
        while not stop:
            line = self.cmdqueue.pop(0) if self.cmdqueue else self._read_command()
            line = self.precmd(line)
            stop = self.postcmd(self.onecmd(line), line)
        self.postloop()

    def _read_line(self, prompt: str) -> str | None:
        if state.job.stopped:  # pdb swallows the cancellation of code that was typed
            raise asyncio.CancelledError
        if _shared().input_ended:
            return None
        if isinstance(self.stdin, stdin.Text):
            line = self.stdin.ask(prompt, echo=True)
        else:
            self.message(prompt, end="")
            line = self.stdin.readline()
        return line.rstrip("\r\n") if line else None

    def _has_unread_lines(self) -> bool:
        return isinstance(self.stdin, stdin.Text) and bool(self.stdin.buffer.source().unread)

    def _read_command(self) -> str:
        """Reads a command as people type it in chat: perhaps in backticks, or capitalised."""
        line = self._read_line(self.prompt)
        if line is None:
            return "EOF"
        if fence := _OPENING_FENCE.match(line):
            line = line[fence.end() :]
            while not line.endswith("```") and self._has_unread_lines():
                line += f"\n{self._read_line('')}"
        line = line.strip().strip("`").strip()
        word, space, rest = line.partition(" ")
        frame = self.curframe
        is_variable = word in frame.f_locals or word in frame.f_globals or rest.startswith("=")
        if word.istitle() and hasattr(self, "do_" + word.lower()) and not is_variable:
            return word.lower() + space + rest
        return line

    def default(self, line: str) -> None:
        source = line.removeprefix("!").strip()
        if check(source)[0] == "incomplete":
            # A blank line ends the statement, as does the end of a message of several lines.
            whole_message = self._has_unread_lines()
            while (self._has_unread_lines() or not whole_message) and (
                more := self._read_line("...   ")
            ):
                source += "\n" + more
            self.lastcmd = source
        try:
            self.displayhook(self._evaluate(source))
        except BaseException:
            self._error_exc()

    def _getval(self, arg: str) -> Any:
        try:
            return self._evaluate(arg)
        except BaseException:
            self._error_exc()
            raise

    def _evaluate(self, source: str) -> object:
        """Runs typed code as a command, with auto-await, among the current frame's variables."""
        frame = self.curframe
        compiled = compile_command(source, _FILENAME, echo="none", semicolon=False)
        if frame.f_locals is frame.f_globals:
            return compiled.run(frame.f_globals)
        before = {**frame.f_globals, **frame.f_locals}
        after = before.copy()
        try:
            return compiled.run(after)
        finally:
            for name, value in after.items():
                if name not in before or before[name] is not value:
                    frame.f_locals[name] = value

    def do_quit(self, arg: str) -> bool:
        """q(uit) | exit

        End the command that is being debugged. The session's variables are kept.
        """
        self.set_quit()
        return True

    do_q = do_exit = do_quit

    def do_EOF(self, arg: str) -> bool:  # noqa: N802 - cmd calls it by this name
        """EOF

        Run the rest of the command without stopping again.
        """
        self.message("")
        _shared().input_ended = True
        self.set_continue()
        self.stop_trace()
        return True


def set_trace(*, header: str | None = None, commands: Iterable[str] | None = None) -> None:
    """Opens the debugger in the calling code. With no input to read, the code goes on."""
    shared = _shared()
    debugger = shared.latest
    if debugger is None or debugger._stopped or debugger.stdin is not sys.stdin:
        debugger = shared.latest = Debugger()
    debugger.stdout = sys.stdout
    if header is not None:
        debugger.message(header)
    debugger.set_trace(commands=commands)


async def set_trace_async(**options: Any) -> None:
    """The same as set_trace, whose prompt can await too."""
    set_trace(**options)


def adapt_pdb(module: Any) -> None:
    module.Pdb, module.set_trace, module.set_trace_async = Debugger, set_trace, set_trace_async
