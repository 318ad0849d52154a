"""Each rule for an option stands once, in its procedure. A caller can apply it without data."""

import inspect
from collections.abc import Callable
from typing import Any

from wfdrlib._result import Result

_NO_TESTS: dict[str, Any] = {
    "pvalues": [],
    "groups": [],
    "covariate": [],
    "weight_function": lambda u, alpha: [],
}


def check_options(procedure: Callable[..., Result], **options: Any) -> None:
    """Raise what the procedure would raise for these options, by running it on no tests."""
    takes = inspect.signature(procedure).parameters
    needs = {name for name, parameter in takes.items() if parameter.default is parameter.empty}
    procedure(**{name: empty for name, empty in _NO_TESTS.items() if name in needs}, **options)
