"""Run a plan's notebooks in threads, while the main thread stays free to stop them."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

import nbformat
from tqdm import tqdm

from wfdrlib._console import printable
from wfdrlib._files import write_text
from wfdrlib.publish.run import _records
from wfdrlib.publish.run._execute import Execution
from wfdrlib.publish.run._plan import Plan, Step

_POLL_SECONDS = 0.2
_GRACE_SECONDS = 3  # for a kernel to heed SIGTERM, before it is killed


class Stopped(KeyboardInterrupt):
    """Ctrl-C or SIGTERM, with the exit status that a shell expects of it."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.status = 128 + number


@contextmanager
def stoppable() -> Iterator[None]:
    """Raise `Stopped` at the first signal, and let no second one cut the cleaning up short."""
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise Stopped(number)

    in_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if in_main else []
    before = {n: signal.signal(n, handle) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run_all(plan: Plan) -> list[str]:
    """Run every notebook, keep whatever each finished, and name those that failed."""
    executions = [Execution(step.notebook, step.values, plan.scheduler) for step in plan.steps]
    futures: list[Future[bool]] = []
    with ThreadPoolExecutor(plan.lanes) as lanes:
        try:
            for position, execution in enumerate(executions):
                futures.append(lanes.submit(_run_one, plan, position, execution))
            while wait(futures, _POLL_SECONDS).not_done:  # Windows cannot interrupt a long wait
                for future in filter(Future.done, futures):
                    future.result()  # such as a full disk
        finally:
            _stop(executions, futures)
    steps = zip(plan.steps, futures, strict=True)
    return [step.source.stem for step, future in steps if not future.result()]


def _stop(executions: list[Execution], futures: list[Future[bool]]) -> None:
    """Again and again, since a kernel may only just be starting."""
    for future in futures:
        future.cancel()
    deadline = time.monotonic() + _GRACE_SECONDS
    while running := [future for future in futures if not future.done()]:
        for execution in executions:
            execution.stop(force=time.monotonic() > deadline)
        wait(running, _POLL_SECONDS)


def _run_one(plan: Plan, position: int, execution: Execution) -> bool:
    step: Step = plan.steps[position]
    name, target = step.source.stem, plan.folder / "notebooks" / step.source.name
    tqdm.write(printable(f"[{position + 1}/{len(plan.steps)}] {name}"))
    sys.stdout.flush()
    target.parent.mkdir(parents=True, exist_ok=True)
    _records.forget(plan.folder, name)
    cells = sum(cell.cell_type == "code" for cell in execution.notebook.cells)
    start = time.perf_counter()
    with tqdm(total=cells, desc=name, unit="cell", leave=False, disable=None) as bar:
        failure = execution.run(bar.update)
    _records.remove_drafts(plan.folder, name)
    if failure and execution.stopped:
        return False
    write_text(target, nbformat.writes(execution.notebook) + "\n")
    if failure:
        tqdm.write(printable(f"wfdr reproduce: {name} failed {failure}\nSee {target}"), sys.stderr)
        return False
    _records.remember(plan.folder, name, step.values)
    tqdm.write(printable(f"      {name} finished in {time.perf_counter() - start:.0f} s"))
    sys.stdout.flush()
    return True
