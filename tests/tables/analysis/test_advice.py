"""A filtered table is right or stops, and a complete one seldom stops.

``python -m tests.tables.analysis.test_advice [SEED]`` prints the rates that docs/adjust.md quotes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from scipy.stats import rankdata
from statsmodels.stats.multitest import multipletests

from tests.tables.analysis.studies import bh_adjusted
from wfdrlib.tables import DoubtfulTable, analyse, read_table

ALPHA = 0.05


def by_statsmodels(method):
    return lambda p: multipletests(p, method=method)[1]


ADJUSTED = {  # a column's name, and how a tool makes it
    "padj": bh_adjusted,
    "p_val_adj": lambda p: np.minimum(p * p.size, 1),
    "p.adjust": by_statsmodels("holm"),
    "adj_p": by_statsmodels("simes-hochberg"),
    "p_corrected": by_statsmodels("sidak"),
    "FDR_BY": by_statsmodels("fdr_by"),
    "Adjusted P-value": lambda p: np.minimum(p * p.size / rankdata(p, "ordinal"), 1),
    "qvalue": lambda p: bh_adjusted(p) * min(1, 2 * (1 + np.sum(p > 0.5)) / p.size),
}
ONLY_IF_COMPLETE = {"hommel_adj": by_statsmodels("hommel"), "FDR": by_statsmodels("fdr_tsbky")}


def draw(rng, m, name, signal):
    z = rng.normal(rng.uniform(2, 5) * (rng.random(m) < signal)) * rng.choice([-1, 1], m)
    p = 2 * ndtr(-np.abs(z))
    frame = pd.DataFrame({"id": [f"t{i}" for i in range(m)], "kind": rng.choice([*"abc"], m)})
    frame = frame.assign(z=z, p=p)
    return frame.assign(**{name: (ADJUSTED | ONLY_IF_COMPLETE)[name](p)}) if name else frame


def as_table(frame, folder, rounding):
    frame.to_csv(Path(folder, "table.csv"), index=False, float_format=rounding)
    return read_table(Path(folder, "table.csv"))


def filtered_study(rng, name):
    """One study or three, cut by p-value, by rank or by something else. `true` is BH's value."""
    sizes = rng.integers(100, 1500, rng.choice([1, 1, 3]))
    cut, parts = rng.choice(["p", "rank", "other"], p=[0.45, 0.45, 0.1]), []
    for k, m in enumerate(sizes):
        frame = draw(rng, m, name, rng.choice([0.03, 0.1, 0.3])).assign(study=f"s{k}")
        frame["true"] = bh_adjusted(frame["p"])
        kept = {
            "p": frame["p"] < rng.choice([0.05, 0.2]),
            "rank": frame["p"].rank() <= max(rng.integers(10, 60), np.sum(frame["true"] <= ALPHA)),
            "other": (frame["true"] <= ALPHA) | (rng.random(m) < 0.1),
        }
        parts.append(frame[kept[cut]])
    return pd.concat(parts)


def outcome(rng, name, rounding, folder):
    """Of a filtered table: "right", "stopped" or "wrong"."""
    frame = filtered_study(rng, name)
    table = as_table(frame.drop(columns="true"), folder, rounding)
    try:
        result = analyse(table, by="study").result
    except DoubtfulTable:
        return "stopped"
    # Three digits give m to within 1%, which cannot decide a test that close to the level.
    clear = np.abs(frame["true"] / ALPHA - 1) > (0.02 if rounding == "%.3g" else 1e-4)
    return "right" if (result.rejected == (frame["true"] <= ALPHA))[clear].all() else "wrong"


def false_warnings(rng, m, count, folder):
    names = [*ADJUSTED, *ONLY_IF_COMPLETE]
    found = []
    for _ in range(count):
        name = rng.choice(names[: len(ADJUSTED)] if m > 1000 else names) * (rng.random() < 0.5)
        frame = draw(rng, m, name, rng.choice([0, 0.05, 0.2, 0.5, 0.8]))
        table = as_table(frame, folder, rng.choice([None, "%.6g", "%.3g"]))
        analysis = analyse(table, strict=False)
        resized = [f"m = {analysis.result.n_tests}"] * (analysis.result.n_tests != m)
        found += [(name, warning) for warning in (analysis.warnings + resized)[:1]]
    return found


@pytest.mark.parametrize("name", ["padj", "p_val_adj", "p.adjust", "Adjusted P-value", "qvalue"])
def test_a_filtered_table_gives_the_result_of_the_whole_study_or_stops(name, tmp_path):
    rng = np.random.default_rng(list(ADJUSTED).index(name))
    outcomes = [outcome(rng, name, digits, tmp_path) for digits in [None, "%.6g", "%.3g"] * 3]
    assert "wrong" not in outcomes
    # Storey's q-values hide the number of tests.
    assert outcomes.count("right") == 0 if name == "qvalue" else outcomes.count("right") >= 5


def test_complete_tables_seldom_stop(tmp_path):
    rng = np.random.default_rng(0)
    counts = {5: 50, 10: 30, 30: 20, 300: 10, 10_000: 1}
    found = [w for m, count in counts.items() for w in false_warnings(rng, m, count, tmp_path)]
    assert len(found) <= 1, found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 1)
        for m, count in {5: 1000, 10: 1000, 30: 600, 100: 400, 1000: 200, 100_000: 20}.items():
            found = false_warnings(rng, m, count, folder)
            print(f"{m:,} rows: {len(found)} of {count:,} complete tables stop, or get another m")
        for name in [*ADJUSTED, ""]:
            outcomes = [outcome(rng, name, d, folder) for d in [None, "%.6g", "%.3g"] * 15]
            print(f"filtered, with {name!r}:", pd.Series(outcomes).value_counts().to_dict())
