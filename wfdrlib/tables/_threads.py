"""Work on the parts of a table side by side. Arrow and NumPy release the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

import pyarrow as pa

_In = TypeVar("_In")
_Out = TypeVar("_Out")
_MOST_THREADS = 4  # more would wait for the one that reads or writes the file


def in_threads(work: Callable[[_In], _Out], parts: Iterable[_In]) -> Iterator[tuple[_In, _Out]]:
    """Each part with its result, in order. Unlike `Executor.map`, it runs only a few ahead."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    if threads == 1:
        yield from ((part, work(part)) for part in parts)
        return
    with ThreadPoolExecutor(threads) as pool:
        started = ((part, pool.submit(work, part)) for part in parts)
        pending = deque(islice(started, threads))
        while pending:
            pending.extend(islice(started, 1))
            part, future = pending.popleft()
            yield part, future.result()
