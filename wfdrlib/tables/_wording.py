"""Pieces of messages. An option is named as its reader types it: as a keyword, or as a flag."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import MappingProxyType

FLAGS = None  # in place of a mapping: the command's flags
_NAMES: ContextVar[Mapping[str, str] | None] = ContextVar("names", default=MappingProxyType({}))


@contextmanager
def keywords_named(names: Mapping[str, str] | None) -> Iterator[None]:
    """Within this block, messages call these keywords by other names, such as a notebook's."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)


def option(name: str, value: object = None) -> str:
    """An option, with or without a value, as it can be pasted into a call or a shell.

    >>> option("n_tests", 600), option("log10", True), option("by")
    ('n_tests=600', 'log10=True', 'by=')
    >>> with keywords_named(FLAGS):
    ...     option("n_tests", 600), option("adaptive", False), option("by", "cell type; $x")
    ('--n-tests 600', '--no-adaptive', "--by 'cell type; $x'")
    """
    if (names := _NAMES.get()) is not None:
        return f"{names.get(name, name)}=" + ("" if value is None else repr(value))
    if (name, value) == ("adaptive", "two-stage"):
        return "--two-stage"
    flag = ("--no-" if value is False else "--") + name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return flag
    return flag + ("=" if str(value).startswith("-") else " ") + shlex.quote(str(value))


def options_given(values: Mapping[str, object]) -> str:
    return " ".join(option(name, value) for name, value in values.items())


def some(values: Iterable[object], most: int = 5) -> str:
    """The first few values in quotes, and a count of the rest."""
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(repr(text[:60]) for text in texts[:most]) + rest
