"""What the user types after -p, checked by name and type. papermill only warns, or guesses."""

import ast
import difflib
from collections.abc import Iterable
from typing import Any

from wfdrlib._errors import UserError


def refuse_unknown(names: Iterable[str], known: set[str]) -> None:
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise UserError(
                f"no selected notebook has a parameter {name!r}.{hint} "
                f"The parameters are: {', '.join(sorted(known)) or 'none'}"
            )


def convert(name: str, text: str, default: Any) -> Any:
    """What the user typed, as a value of the type of the parameter's default."""
    if isinstance(default, str):
        return text
    value: Any = {"true": True, "false": False}.get(text.lower(), _with_lists(literal(text)))
    kind = list if isinstance(default, tuple) else type(default)
    if default is None:
        return text if value is None and text != "None" else value
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if kind is list and type(value) in (int, float):
        return [value]
    if type(value) is kind or (kind, type(value)) == (float, int):
        return kind(value)
    raise UserError(
        f"parameter {name} must be of type {kind.__name__}, like {default!r}, not {text!r}"
    )


def literal(source: str | ast.expr) -> Any:
    try:
        return ast.literal_eval(source)
    except (ValueError, SyntaxError, TypeError):
        return None


def _with_lists(value: Any) -> Any:
    """What is typed as 0,0.5 is a list."""
    return [_with_lists(entry) for entry in value] if isinstance(value, tuple | list) else value
