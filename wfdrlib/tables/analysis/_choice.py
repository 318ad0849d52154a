"""Which columns hold the p-values, and on which scale: what the user says, else the file."""

import numpy as np
import pandas as pd

from wfdrlib._checks import choice
from wfdrlib.tables import _names as names
from wfdrlib.tables._cells import matches, numbers, text
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._columns import Columns
from wfdrlib.tables.analysis._options import Options
from wfdrlib.tables.analysis._scales import LOG_SCALES, SCALES
from wfdrlib.tables.analysis._tests import Tests


def choose_column(tests: Tests) -> tuple[str, str]:
    """The column and its scale."""
    columns, options, layout = tests.columns, tests.options, tests.layout
    logs = options.log10 or options.given_as in LOG_SCALES
    name = columns.find(options.pvalues[0]) if options.pvalues else _default(tests, logs)
    if options.given_as is not None:
        return name, choice(options.given_as, "given_as", SCALES)
    scale = "p"
    if logs or (layout and "log" in name.lower() and names.matching([name], layout.pvalues)):
        values = columns.first_values(name)
        scale = "log10" if (values < 0).any() and not (values > 0).any() else "-log10"
    for other in filter(names.is_logarithm if scale == "p" else names.is_usual, columns.own):
        _compare(tests, *((name, other) if scale == "p" else (other, name)), scale)
    return name, scale


def _compare(tests: Tests, plain: str, logs: str, scale: str) -> None:
    """Beside its logarithm a p-value may be rounded to a power of ten, and it shows the base."""
    p, values = tests.columns.first_values(plain), np.abs(tests.columns.first_values(logs))
    both = (p > 0) & (p < 0.5) & (values > 0)
    powers, values = -np.log10(p[both]), values[both]
    is_rounded = np.unique(powers).size > 2 and np.allclose(powers, powers.round())
    if is_rounded if scale == "p" else np.sum(values > 2 * powers) > powers.size / 2:
        tests.doubts.append(
            f"{plain!r} is not ten to the power of {logs!r}. Give {option('pvalue', logs)}, "
            f"and name its scale, such as ln or -ln, with {option('given_as')}."
        )


def _default(tests: Tests, logs: bool) -> str:
    """The layout's best column that is not empty; else the one that is named like p-values."""
    columns, titles = tests.columns, list(tests.columns.titles.values())
    logarithms = list(filter(names.is_logarithm, titles))
    found = logarithms * logs
    for pattern in tests.layout.pvalues.split() if tests.layout else ():
        known = names.matching(titles, pattern)
        found = found or [n for n in known if _is_filled(columns[columns.find(n)])]
    found = found or names.pvalue_candidates(titles)
    if len(set(found)) == 1:
        return columns.find(found[0])
    ask = f"choose one with {option('pvalue')}."
    if found:
        raise ValueError(f"several columns may hold the p-values, {some(found, 30)}: {ask}")
    if logarithms:
        ask += f" If {logarithms[0]!r} holds -log10 p-values, add {option('log10', True)}."
    elif adjusted := list(filter(names.is_adjusted, titles)):
        ask += f" {adjusted[0]!r} looks adjusted already, and the raw values are needed."
    raise ValueError(f"no column is named like raw p-values: {ask} There are {some(columns, 30)}")


def _is_filled(column: pd.Series) -> bool:
    return any(matches(chunk, r"\d").any() for chunk in text(column).chunks)


def stack(table: pd.DataFrame, options: Options) -> tuple[pd.DataFrame, list[str]]:
    """A table with p-values in many columns, as one with a row for each test: the other columns,
    then "column" and "pvalue". And a doubt, if the choice of columns looks wrong."""
    columns, scale = Columns(table), options.given_as or ("-log10" if options.log10 else "p")
    taken = {*options.covariates, options.weights, options.means, options.by, options.folds}
    chosen = list(dict.fromkeys(map(columns.find, options.pvalues)))
    chosen = chosen or [n for n in columns if n not in taken and _could_be(columns[n], scale)]
    if not chosen:
        raise ValueError(f"no column holds only p-values: name them with {option('pvalue')}")
    others = [name for name in columns if name not in chosen]
    parts = [pd.concat([columns[name]] * len(chosen), ignore_index=True) for name in others]
    parts.append(pd.Series(np.repeat([columns.titles[name] for name in chosen], len(table))))
    parts.append(pd.concat([columns[name] for name in chosen], ignore_index=True))
    header = [columns.titles[name] for name in others]
    header += [f"stacked_{name}" if name in header else name for name in ("column", "pvalue")]
    odd = [name for name in chosen if not (options.pvalues or names.is_related(name))]
    doubtful = any(len(odd) < len(chosen) or names.is_adjusted(name) for name in odd)
    doubt = f"{some(odd)} is not named like raw p-values. Name each column with {option('pvalue')}."
    return pd.concat(parts, axis="columns").set_axis(header, axis="columns"), [doubt] * doubtful


def _could_be(column: pd.Series, scale: str) -> bool:
    """Whole numbers are identifiers or counts, and no z or log p. A stray word is refused later."""
    values, words = numbers(column)
    counts = (values > 1).any() and not (values > np.floor(values)).any()
    outside = SCALES[choice(scale, "given_as", SCALES)].outside(values).any()
    return np.isfinite(values).sum() > words.sum() / 4 and not (counts or outside)
