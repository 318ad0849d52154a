"""Progress through large tables, on standard error."""

import os
import sys

from tqdm import tqdm


def progress_bar(task: str, total: int | None, unit: str = " rows", shown: bool = True) -> tqdm:
    """A bar that appears after two seconds, and is sparing with log files."""
    absent = sys.stderr is None or getattr(sys.stderr, "closed", False)  # as under pythonw
    hidden = not shown or absent or os.environ.get("WFDR_PROGRESS") == "0"
    on_terminal = not hidden and hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return tqdm(
        desc=task,
        total=total,
        unit=unit,
        unit_scale=True,
        leave=not (on_terminal or "ipykernel" in sys.modules),  # only these can wipe a bar
        delay=2,
        mininterval=0.2 if on_terminal else 5,
        disable=hidden,
    )
