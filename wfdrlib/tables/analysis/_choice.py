"""Which columns and rows hold the tests, and on which scale: what the user says, else the file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from wfdrlib._checks import Bools, choice, count
from wfdrlib.tables import _names as names
from wfdrlib.tables._cells import among, matches, numbers, text
from wfdrlib.tables._numbers import number
from wfdrlib.tables._wording import option, some
from wfdrlib.tables.analysis._columns import Columns
from wfdrlib.tables.analysis._layouts import OF_A_VARIANT
from wfdrlib.tables.analysis._options import Options, as_list
from wfdrlib.tables.analysis._scales import LOG_SCALES, SCALES, read_pvalues
from wfdrlib.tables.analysis._tests import Tests


def find_tests(tests: Tests) -> None:
    """The column, its scale, the rows and their families."""
    columns, by = tests.columns, tests.options.by
    given = [] if by is None else [by] if by in columns else by.split(",")
    tests.by = list(map(columns.find, given))
    kept = _rows_where(tests) & _rows_of_tool(tests)
    tests.column, tests.scale = _choose_column(tests)
    read_pvalues(tests, kept)
    if not (rows := np.flatnonzero(tests.p >= 0)).size:
        raise ValueError(f"column {tests.column!r} holds no p-values in the rows to be tested")
    tests.families = columns.members(tests.by, rows)
    tests.sizes = _stated_sizes(tests)
    tests.facts |= {
        "Layout": tests.layout.name if tests.layout else "",
        "P-values": f"column {tests.column!r}" + f", given as {tests.scale}" * (tests.scale != "p"),
        "First test": columns.quote(tests.column, rows[0]),
    }


def _choose_column(tests: Tests) -> tuple[str, str]:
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


def _rows_where(tests: Tests) -> Bools:
    """The rows that meet all the conditions. A value that no row has is taken for a slip."""
    columns, where, wanted = tests.columns, tests.options.where, defaultdict(list)
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, values in where.items() for value in as_list(values)]
    for condition in as_list(where):
        name, equals, value = condition.partition("=")
        if not equals or name.endswith(("<", ">")):
            raise ValueError(f"{option('where')} takes COL=VALUE or COL!=VALUE, not {condition!r}")
        wanted[columns.find(name.removesuffix("!").strip()), name[-1:] != "!"].append(value.strip())
    rows = np.ones(columns.length, dtype=bool)
    for (name, keep), values in wanted.items():
        found = [_rows_with(columns[name], columns.labels(name), value) for value in values]
        if slips := [x for x, met in zip(values, found, strict=True) if not met.any()]:
            held = some(columns[name].unique())
            raise ValueError(f"no row has {some(slips)} in {name!r}, only {held}")
        rows &= np.any(found, axis=0) == keep
        tests.chosen += [name] * keep
    return rows


def _rows_with(column: pd.Series, labels: pd.Series, value: str) -> Bools:
    if column.dtype.kind in "iuf":
        return numbers(column)[0] == number(value)
    return among(text(column), [value]) | (labels == unicodedata.normalize("NFC", value))


def _rows_of_tool(tests: Tests) -> Bools:
    """All but the rows of covariates and placeholders, unless the user has chosen among them."""
    is_cuffdiff = tests.layout and tests.layout.name == "Cuffdiff"
    for name in names.matching(tests.columns, "status" if is_cuffdiff else "TEST"):
        labels, pattern = tests.columns.labels(name), "OK" if is_cuffdiff else OF_A_VARIANT
        kinds = [kind for kind in labels.cat.categories if re.fullmatch(pattern, kind)]
        tests.analyses += [name] * (len(kinds) > 1)
        overruled = name in tests.chosen or (name in tests.by and len(kinds) == 1)
        if 0 < len(kinds) < labels.nunique() and not overruled:
            tests.notes.append(f"Only rows with {name} {some(kinds)} are taken for tests.")
            return labels.isin(kinds).to_numpy()
    return np.ones(tests.columns.length, dtype=bool)


def _stated_sizes(tests: Tests) -> dict[str, int] | None:
    """Each family's m, from a number or a column. An adjusted column is read later."""
    given, families = tests.options.n_tests, tests.families.items()
    if given is None or (isinstance(given, str) and names.is_adjusted(tests.columns.find(given))):
        return None
    if not isinstance(given, str):
        return {label: count(given, "n_tests", least=rows.size) for label, rows in families}
    values = numbers(tests.columns[tests.columns.find(given)])[0]
    if any(np.ptp(values[rows]) != 0 for _, rows in families):
        raise ValueError(f"column {given!r} must hold one size for each family of {option('by')}")
    return {k: count(values[rows[0]].item(), "n_tests", least=rows.size) for k, rows in families}
