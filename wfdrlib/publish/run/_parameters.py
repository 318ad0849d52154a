"""What the user types after -p, checked by name and type. papermill only warns, or guesses."""

import ast
import difflib
from collections.abc import Iterable, Sequence
from typing import Any

from wfdrlib._errors import UserError

_GUARD = "\0"  # no argument of a command can hold this character


def guarded(argv: Sequence[str]) -> list[str]:
    """Hide the sign of a value such as -1e-3 or -1,0,1, which argparse would take for a flag."""
    words = list(argv)
    for i in range(2, len(words)):
        if words[i - 2] in ("-p", "--parameter") and words[i][:1] == "-" != words[i][1:2]:
            words[i] = _GUARD + words[i]
    return words


def unguarded(word: str) -> str:
    return word.removeprefix(_GUARD)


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
    """papermill would pass a tuple as text."""
    return [_with_lists(entry) for entry in value] if isinstance(value, tuple | list) else value
