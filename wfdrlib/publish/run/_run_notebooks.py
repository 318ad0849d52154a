"""Run a plan's notebooks in threads, while the main thread stays free to stop them."""

import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

import nbformat
from tqdm import tqdm

from wfdrlib._console import printable
from wfdrlib._files import write_text
from wfdrlib.experiments import records
from wfdrlib.publish.run._earlier_run import EarlierRun
from wfdrlib.publish.run._execute import Execution
from wfdrlib.publish.run._plan import Plan, Step

_POLL_SECONDS = 0.2
_GRACE_SECONDS = 3  # for a kernel to heed SIGTERM, before it is killed


def run_all(plan: Plan) -> list[str]:
    """Run every notebook, keep whatever each finished, and name those that failed."""
    environment = {records.LOCK_HELD: str(plan.folder.resolve())}
    environment |= {"WFDR_SCHEDULER": plan.scheduler} if plan.scheduler else {}
    executions = [Execution(step.notebook, step.values, environment) for step in plan.steps]
    futures: list[Future[bool]] = []
    # A signal raises its exception anywhere. Inside `wait` that could leave a lock held, and a
    # worker stuck on it for ever. This queue has no lock of that kind.
    finished: SimpleQueue[Future[bool]] = SimpleQueue()
    with ThreadPoolExecutor(plan.lanes) as lanes:
        try:
            for position, execution in enumerate(executions):
                futures.append(lanes.submit(_run_one, plan, position, execution))
                futures[-1].add_done_callback(finished.put)
            for _ in futures:
                _next(finished).result()  # such as a full disk
        finally:
            _stop(executions, futures)
    steps = zip(plan.steps, futures, strict=True)
    return [step.source.stem for step, future in steps if not future.result()]


def _next(finished: SimpleQueue[Future[bool]]) -> Future[bool]:
    while True:
        with suppress(Empty):  # Windows cannot interrupt a long wait
            return finished.get(timeout=_POLL_SECONDS)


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
    step, start = plan.steps[position], time.perf_counter()
    name = step.source.stem
    _say(f"[{position + 1}/{len(plan.steps)}] {name}")
    earlier = EarlierRun.of(plan.folder, step)
    cells = sum(cell.cell_type == "code" for cell in execution.notebook.cells)
    try:
        with tqdm(total=cells, desc=name, unit="cell", leave=False, disable=None) as bar:
            failure = execution.run(bar.update)
        if not failure:
            write_text(_executed(plan, step), nbformat.writes(execution.notebook) + "\n")
    except BaseException:
        failure = "unexpectedly"
        raise
    finally:
        for files in earlier:
            files.restore() if failure else files.supersede(step)
    if not failure:
        _failed(plan, step).unlink(missing_ok=True)
        _say(f"      {name} finished in {time.perf_counter() - start:.0f} s")
    elif not execution.stopped:
        finished_before = _executed(plan, step).exists() and records.read_record(plan.folder, name)
        target = _failed(plan, step) if finished_before else _executed(plan, step)
        write_text(target, nbformat.writes(execution.notebook) + "\n")
        tqdm.write(printable(f"wfdr reproduce: {name} failed {failure}\nSee {target}"), sys.stderr)
    return not failure


def _executed(plan: Plan, step: Step) -> Path:
    return plan.folder / "notebooks" / step.source.name


def _failed(plan: Plan, step: Step) -> Path:
    """Where a failed run goes, so that it does not replace one that finished."""
    return plan.folder / "failed" / step.source.name


def _say(line: str) -> None:
    tqdm.write(printable(line))
    sys.stdout.flush()
