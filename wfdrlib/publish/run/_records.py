"""An output folder's records: how each notebook was run, and the scorecard of all their claims."""

import json
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wfdrlib._files import write_text

_PACKAGES = ("wfdrlib", "numpy", "scipy", "pandas")


def forget(folder: Path, name: str) -> None:
    """Remove a notebook's verdicts, so that a run that fails does not show old ones."""
    for suffix in ("json", "csv"):
        (folder / "claims" / f"{name}.{suffix}").unlink(missing_ok=True)


def remember(folder: Path, name: str, values: dict[str, Any]) -> None:
    versions = {"Python": platform.python_version(), **{p: version(p) for p in _PACKAGES}}
    shown = {k: v for k, v in values.items() if k not in ("output_dir", "n_jobs")}
    record = json.dumps({"parameters": shown, "versions": versions}, default=str)
    write_text(folder / "claims" / f"{name}.json", record)


def remove_drafts(folder: Path, name: str) -> None:
    """A kernel that is killed cannot remove the file that it was writing."""
    draft = re.compile(rf"\.[0-9a-f]{{8}}\.{re.escape(name)}[-.]")
    for path in [*folder.glob("figures/.*"), *folder.glob("claims/.*")]:
        if draft.match(path.name):
            path.unlink(missing_ok=True)
