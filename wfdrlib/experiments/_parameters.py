"""The values that a notebook's parameters had when its settings were made from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class Parameters:
    """The values that were `given`, and the `digests` of the files that they name.

    `stale` names those that the notebook has changed since.
    """

    def __init__(self, given: dict[str, Any], digests: dict[str, str]) -> None:
        self.given, self.digests = given, digests
        self.stale: list[str] = []
        self._namespace: Mapping[str, Any] = {}

    def watch(self, namespace: Mapping[str, Any]) -> None:
        self._namespace = namespace
        self.given = {name: value for name, value in self.given.items() if name in namespace}

    def add(self, name: str, value: Any) -> None:
        """A parameter is a value that the notebook holds under this very name."""
        if name in self._namespace and self._namespace[name] is value:
            self.given[name] = value

    def compare(self) -> None:
        """Called between cells, so that an exercise may use a parameter's name for its own ends."""
        now = self._namespace
        self.stale = [k for k, value in self.given.items() if k in now and _differ(now[k], value)]

    def still_hold(self, now: "Parameters") -> bool:
        """Whether neither a value nor a file has changed."""
        return not self.stale and now.digests.items() <= self.digests.items()

    def refuse_stale(self) -> None:
        if self.stale:
            raise RuntimeError(
                f"{self.stale[0]} has changed since the settings were made. Run the settings cell, "
                "which follows the imports, and all the cells below it"
            )


def _differ(first: Any, second: Any) -> bool:
    if first is second:
        return False
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return not np.array_equal(first, second)
    return bool(first != second)
