"""Work on the parts of a table side by side. Arrow and NumPy release the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

_Part = TypeVar("_Part")
_Done = TypeVar("_Done")
_MOST_THREADS = 4  # more would wait for the one that reads or writes the file


def in_threads(
    work: Callable[[_Part], _Done], parts: Iterable[_Part]
) -> Generator[tuple[_Part, _Done], None, None]:
    """Each part with its result, in order. Unlike `Executor.map`, it runs only a few ahead."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    if threads == 1:
        yield from ((part, work(part)) for part in parts)
        return
    pending: deque[tuple[_Part, Future[_Done]]] = deque()

    def oldest() -> tuple[_Part, _Done]:
        part, future = pending.popleft()
        return part, future.result()

    with ThreadPoolExecutor(threads) as pool:
        for part in parts:
            pending.append((part, pool.submit(work, part)))
            if len(pending) > threads:
                yield oldest()
        while pending:
            yield oldest()
