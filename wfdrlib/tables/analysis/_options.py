"""The options of an analysis. The procedures say which they take, and which values."""

import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import wfdrlib
from wfdrlib import _checks as check
from wfdrlib.procedures import check_options
from wfdrlib.tables._pvalues import SCALES
from wfdrlib.tables._wording import option

Where = Mapping[str, Any] | str | Iterable[str]

METHODS = (
    *("discover", "bh", "by", "bonferroni", "holm", "storey", "bky", "br_one_stage"),
    *("br_two_stage", "br_dependent", "wamdf", "multiweighted", "addow", "cross_addow"),
    *("stabilized_addow", "ihw_censored", "abh", "hzz", "pro1", "pro2"),
)
# The options that only some methods take, in the order in which the summary repeats them, and the
# parameters of a procedure that each can fill.
_PARAMETERS = {
    "covariate": ("covariate", "groups"),
    "bins": ("groups",),
    "means": ("weight_function",),
    "seed": ("rng",),
    **{name: (name,) for name in ("weights", "folds", "guarantee", "adaptive", "n_tests")},
    **{name: (name,) for name in ("pi0", "lam")},
    "fwer": ("error",),
}
_PASSED_ON = ("seed", "guarantee", "adaptive", "pi0", "lam")


@cache
def takes(method: str, name: str) -> bool:
    parameters = inspect.signature(getattr(wfdrlib, method)).parameters
    return any(parameter in parameters for parameter in _PARAMETERS[name])


@contextmanager
def naming_options() -> Iterator[None]:
    """Word a procedure's complaint about its keywords in the terms of the one who called."""
    try:
        yield
    except check.OptionError as error:
        raise ValueError(f"{option(error.option).rstrip('=')} {error.complaint}") from error
    except check.OptionConflict as error:
        given = (("fwer", True) if k == "error" else (k, v) for k, v in error.options.items())
        first, *others = (option(name, value) for name, value in given)
        raise ValueError(f"{' and '.join(others)} cannot use {first}: {error.reason}") from error


@dataclass(kw_only=True)
class Options:
    """The keywords of `analyse`, checked against each other. None means "not given"."""

    method: str | None = None
    alpha: float = 0.05
    pvalue: str | Sequence[str] | None = None
    log10: bool = False
    given_as: str | None = None
    wide: bool = False
    where: Where | None = None
    by: str | None = None
    pooled: bool = False
    n_tests: float | str | None = None
    covariate: str | Sequence[str] | None = None
    weights: str | None = None
    means: str | None = None
    folds: str | int | None = None
    guarantee: str | None = None
    adaptive: bool | str | None = None
    fwer: bool = False
    local_fdr: bool = False
    bins: int | None = None
    pi0: float | None = None
    lam: float | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        self.pvalues, self.covariates = _as_list(self.pvalue), _as_list(self.covariate)
        self.covariate = self.covariates or None
        self.procedure = self._implied_method() if self.method is None else self.method
        with naming_options():
            self._check_values()
            # The options that only some methods take, and the keywords that need no table.
            values = {k: getattr(self, k) for k in _PARAMETERS} | {"fwer": self.fwer or None}
            self.given = {name: value for name, value in values.items() if value is not None}
            self.settings = {_PARAMETERS[k][0]: v for k, v in self.given.items() if k in _PASSED_ON}
            if self.fwer and self.takes("fwer"):
                self.settings["error"] = "fwer"
            self._check_method()
            self._check_effects()
            check_options(getattr(wfdrlib, self.procedure), alpha=self.alpha, **self.settings)

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    def takes(self, name: str) -> bool:
        return takes(self.procedure, name)

    def unusable(self, name: str) -> ValueError:
        first, *others = (method for method in METHODS if takes(method, name))
        users = ", ".join([option("method", first), *others])
        spelt = option(name, self.given[name] if name in ("adaptive", "fwer") else None)
        return ValueError(f"{self.procedure} cannot use {spelt}, which is for {users}")

    def _implied_method(self) -> str:
        if self.means is not None:
            return "multiweighted"
        if self.weights is None and self.n_tests is None:
            return "discover"
        return "holm" if self.fwer else "bh"

    def _check_values(self) -> None:
        self.alpha = check.fraction(self.alpha, "alpha")
        check.choice(self.procedure, "method", METHODS)
        check.choice(self.given_as or "p", "given_as", SCALES)
        for name in ("log10", "wide", "pooled", "fwer", "local_fdr"):
            check.flag(getattr(self, name), name)
        for name, least in (("bins", 1), ("seed", 0)):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, check.count(value, name, least=least))

    def _check_method(self) -> None:
        """The method uses every option given, and has all that it needs."""
        method = self.procedure
        # A named method may be told that the list is complete, which only the table can show.
        harmless = {"n_tests": self.method is not None, "fwer": method in ("bonferroni", "holm")}
        for name in self.given:
            if not (self.takes(name) or harmless.get(name)):
                raise self.unusable(name)
        for name, needed in (("covariate", self.takes("bins")), ("means", self.takes("means"))):
            if needed and name not in self.given:
                raise ValueError(f"{method} needs {option(name)}")
        if method != "discover" and len(self.covariates) > 1:
            raise ValueError(f"{method} takes one covariate: several are for discover")

    def _check_effects(self) -> None:
        """No option is made idle by another."""
        for name in ("folds", "seed"):
            if name in self.given and not self.covariates:
                raise ValueError(f"{option(name)} has no effect without {option('covariate')}")
        if self.guarantee == "dependent" and self.adaptive:
            conflict = {"adaptive": self.adaptive, "guarantee": self.guarantee}
            raise check.OptionConflict(conflict, "it never estimates the share of true nulls")
        if self.by is not None and self.pooled:
            raise check.OptionConflict({"by": self.by, "pooled": True}, "it makes one family")
        if len(self.pvalues) > 1 and not self.wide:
            raise ValueError(f"several columns of p-values need {option('wide', True)}")
        if self.given_as == "z" and not (self.pvalues or self.wide):
            raise ValueError(f"name the column of z-scores with {option('pvalue')}")


def _as_list(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(names)
