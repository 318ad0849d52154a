"""However the command is stopped, it ends with a status that says why, and leaves no draft."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

import pyarrow as pa

from wfdrlib._outputs import remove_drafts

_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def orderly_termination() -> Iterator[None]:
    """SIGTERM and a closed terminal unwind as Ctrl-C does, unless nohup has them ignored."""
    with ExitStack() as stack:
        for stop in _STOPS if threading.current_thread() is threading.main_thread() else []:
            if signal.getsignal(stop) is not signal.SIG_IGN:
                before = signal.signal(stop, lambda number, _: sys.exit(128 + number))
                stack.callback(signal.signal, stop, before)
        yield


def within_memory(work: Callable[[], int], outputs: Iterable[str]) -> int:
    """Return what `work` returns, or raise what it raises. Running out of memory is a MemoryError.

    Under a cap such as `ulimit -v`, compiled libraries abort the process when they get no memory,
    or fail in ways of their own. So the work is then done in a child, which this process outlives.
    """
    if not _memory_is_capped():
        return work()
    answers, answer = os.pipe()
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        try:
            os.write(answer, pickle.dumps(_outcome(work)))
        finally:
            os._exit(0)
    os.close(answer)
    try:
        with os.fdopen(answers, "rb") as pipe:
            outcome = pickle.loads(pipe.read() or pickle.dumps(MemoryError()))
    finally:
        os.kill(child, signal.SIGKILL)  # it may spin in a library, where it heeds no other signal
        os.waitpid(child, 0)
        for name in outputs:
            remove_drafts(name, child)
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def _outcome(work: Callable[[], int]) -> int | BaseException:
    # The cap counts what is only reserved, and Arrow's own allocator and each thread reserve much.
    pa.set_memory_pool(pa.system_memory_pool())
    pa.set_cpu_count(1)
    try:
        status = work()
        sys.stdout.flush()
        return status
    except (ImportError, RuntimeError, SystemError):  # no room for a library or for a thread
        return MemoryError()
    except BaseException as error:
        return error


def _memory_is_capped() -> bool:
    if sys.platform != "linux":
        return False
    import resource  # Windows lacks it

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return any(cap != resource.RLIM_INFINITY for cap in caps)
