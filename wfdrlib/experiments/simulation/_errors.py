"""What a simulation says when a model, a procedure or a measure goes wrong."""

import reprlib
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

_RUNNER = Path(__file__).parent


class SimulationError(ValueError):
    """Its message says all, since it leaves a worker without its cause and its traceback."""


def at(place: Mapping[str, Any]) -> str:
    """The words that name a setting."""
    values = (f"{k}={v if isinstance(v, str | float) else _short(v)}" for k, v in place.items())
    return " at " + ", ".join(values) if place else ""


def _short(value: Any) -> str:
    return reprlib.repr(value.tolist() if hasattr(value, "tolist") else value)


def call(
    what: str, place: Mapping[str, Any], function: Callable[..., Any], /, *args: Any, **kwargs: Any
) -> Any:
    """Call the user's function. If it fails, name it, the setting and the line."""
    try:
        return function(*args, **kwargs)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}{_line(error)}"
        raise SimulationError(f"{what} failed{at(place)}: {cause}") from error


def _line(error: BaseException) -> str:
    """The last line that ran in the function's own file, and not in a library that it called."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if Path(frame.filename).parent != _RUNNER]
    own = [frame for frame in theirs if frame.filename == theirs[0].filename]
    return "\n" + traceback.format_list(own[-1:])[0].rstrip() if own else ""


def took_part_in_some(name: str, place: Mapping[str, Any]) -> SimulationError:
    return SimulationError(
        f"procedure {name!r} gave decisions for only some studies{at(place)}, which would bias "
        "its FDR. It must return None for all the studies of a setting or for none"
    )
