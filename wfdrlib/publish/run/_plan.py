"""From the command's arguments to the notebooks to run. Every mistake is refused here."""

import os
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from joblib import cpu_count

from wfdrlib._errors import UserError
from wfdrlib.experiments import Run, connect
from wfdrlib.publish._check import departures
from wfdrlib.publish.run._cells import Notebook, defaults, parameters, refusal
from wfdrlib.publish.run._notebooks import bundled_notebooks, select
from wfdrlib.publish.run._parameters import convert, refuse_unknown

_NO_FOLDER = Path(os.devnull)
_COMMON: dict[str, Any] = {"scale": "quick", "seed": 0, "n_jobs": -1, "output_dir": "build"}


@dataclass(frozen=True)
class Step:
    """One notebook, and the values that it is passed."""

    source: Path
    notebook: Any
    values: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """The notebooks to run into `folder`, `lanes` of them at a time."""

    steps: list[Step]
    folder: Path
    lanes: int
    scheduler: str | None
    scale: str
    check: bool  # whether to hold the tables against the shipped ones


def require_jupyter() -> None:
    missing = [name for name in ("papermill", "nbconvert", "ipykernel") if not find_spec(name)]
    if missing:
        raise UserError(
            'running notebooks needs the extra "wfdrlib[notebooks]". Install it, '
            f"or just what is missing: pip install {' '.join(missing)}"
        )


def make_plan(
    names: list[str], given: dict[str, str], *, scheduler: str | None, check: bool, **flags: Any
) -> Plan:
    """`given` holds what was typed after -p, and `flags` the values of the common parameters."""
    notebooks = {source: read(source) for source in select(names)}
    common = _common(flags, given)
    refuse_unknown(given, {name for notebook in notebooks.values() for name in defaults(notebook)})
    own_settings = bool(given.keys() - common.keys())
    lanes = _lanes(list(notebooks), common["n_jobs"])
    if lanes > 1 and common["scale"] == "quick" and not own_settings:
        common["n_jobs"] = cpu_count() // lanes  # in so short a run, more workers only cost
    steps = [Step(path, nb, _values(defaults(nb), given, common)) for path, nb in notebooks.items()]
    folder = Path(common["output_dir"])
    for step in steps:
        places = [(folder / part / step.source.name).resolve() for part in ("notebooks", "failed")]
        if step.source.resolve() in places:
            raise UserError(
                f"the output would overwrite {step.source}: choose another --output-dir"
            )
        if own_settings and (reason := refusal(step.notebook, step.values)):
            raise UserError(f"{step.source.stem}: {reason}")
    if check:
        if own_settings or common["seed"]:
            raise UserError("--check compares a run at the shipped seed and settings: leave out -p")
        for step in steps:
            departures(_NO_FOLDER, step.source.stem, common["scale"])  # refuses if none is shipped
    if scheduler:
        _try_scheduler(scheduler)
    return Plan(steps, folder, lanes, scheduler, common["scale"], check)


def read(source: Path) -> Notebook:
    import nbformat

    try:
        notebook = nbformat.read(source, as_version=4)
        parameters(notebook)
    except (ValueError, SyntaxError, AttributeError, nbformat.ValidationError) as error:
        raise UserError(f"{source} cannot be read as a notebook: {error}") from error
    return notebook


def _lanes(sources: list[Path], n_jobs: int) -> int:
    """Two at a time, so that one simulates while the other starts up or draws on a single core.

    A user's notebooks may need each other's files, and a number of jobs is a limit to keep.
    """
    overlap = n_jobs == -1 and set(sources) <= set(bundled_notebooks())
    return min(2, cpu_count(), len(sources)) if overlap else 1


def _common(flags: dict[str, Any], given: dict[str, str]) -> dict[str, Any]:
    """The parameters of every notebook, from the flags and then from -p."""
    values = _COMMON | flags
    values |= {k: convert(k, text, _COMMON[k]) for k, text in given.items() if k in _COMMON}
    try:
        Run("check", **values)
    except ValueError as error:
        raise UserError(str(error)) from error
    return values


def _values(declared: dict[str, Any], given: dict[str, str], common: dict[str, Any]) -> dict:
    """What one notebook is passed. Its own seed stands unless the user gave one."""
    values = {name: value for name, value in common.items() if name in declared}
    if "seed" not in given and declared.get("seed") is not None:
        values["seed"] = declared["seed"]
    own = [name for name in given if name in declared and name not in common]
    return values | {name: convert(name, given[name], declared[name]) for name in own}


def _try_scheduler(address: str) -> None:
    try:
        with connect(address) as client:
            workers = client.nthreads()
    except (ImportError, OSError, ValueError) as error:
        raise UserError(f"cannot use the scheduler {address}: {error}") from error
    if not workers:
        raise UserError(f"the scheduler {address} has no workers")
