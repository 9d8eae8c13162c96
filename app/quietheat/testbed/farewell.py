"""Clean-up that also happens when the process is told to end.

Python unwinds `with` blocks on Ctrl-C, but SIGTERM (`docker stop`, `kill`) and SIGHUP (a closed terminal)
end it on the spot. Where nothing else handles those signals, they raise `SystemExit` here instead.
"""

import atexit
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_ENDING = [signal.Signals[name] for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_pending: list[Callable[[], None]] = []


def _exit(number: int, _frame: FrameType | None) -> None:
    raise SystemExit(128 + number)


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """Within the block, SIGTERM and SIGHUP unwind the main thread. In another thread this does nothing."""
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDING if in_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _exit)
    try:
        yield
    finally:
        for number in taken:
            if signal.getsignal(number) is _exit:
                signal.signal(number, signal.SIG_DFL)


@contextmanager
def on_exit(action: Callable[[], None]) -> Iterator[None]:
    """Run `action` when the block ends, or at the interpreter's exit if a daemon thread is still in it."""
    _pending.append(action)
    with exit_on_signals():
        try:
            yield
        finally:
            action()
            _pending.remove(action)


@atexit.register
def _run_pending() -> None:
    for action in list(_pending):
        action()
