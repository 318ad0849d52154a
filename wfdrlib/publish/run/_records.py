"""An output folder's records: how each notebook was run, and the scorecard of all their claims."""

import json
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from wfdrlib._errors import UserError
from wfdrlib._files import write_text
from wfdrlib.experiments._pages import joined, markdown_page, read_claims, write_claims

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


def write_scorecard(folder: Path) -> pd.DataFrame:
    """Gather the claims of all the notebooks that have been run into this folder."""
    try:
        claims = joined([read_claims(path) for path in sorted(folder.glob("claims/[!.]*.csv"))])
        page = markdown_page(claims, _provenance(folder))
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(f"{folder / 'claims'} holds a file that no run wrote: {error}") from error
    write_claims(folder / "scorecard.csv", claims)
    write_text(folder / "scorecard.md", page)
    return claims


def _provenance(folder: Path) -> str:
    runs: dict[str, list[str]] = {}
    for path in sorted(folder.glob("claims/[!.]*.json")):
        record = json.loads(path.read_text(encoding="utf-8"))
        values = ", ".join(_code(f"{k}={v!r}") for k, v in sorted(record["parameters"].items()))
        versions = ", ".join(f"{k} {v}" for k, v in record["versions"].items())
        runs.setdefault(f"{values or 'no parameters'} on {versions}", []).append(_code(path.stem))
    return "\n".join(f"- {', '.join(names)}: {how}." for how, names in runs.items())


def _code(text: str) -> str:
    """Markdown's inline code, fenced by more backticks than the text holds."""
    fence, space = "`" * (1 + text.count("`")), " " * ("`" in text)
    return f"{fence}{space}{text}{space}{fence}"
