"""The measurements in docs/replication.md: ``python -m tests.benchmark.verdict_study``.

It prints how often a true claim is said to differ, and the verdicts on planted bugs.
"""

import itertools
from functools import partial

import numpy as np
import pandas as pd

import wfdrlib as wf
from wfdrlib.experiments import Scorecard, equicorrelated, estimate, simulate

ALPHA, M = 0.05, 100
SETTINGS = [
    {"pi0": pi0, "mean": mean, "rho": rho}
    for pi0, mean, rho in itertools.product([0.2, 0.8, 0.98, 1], [1, 3, 5], [0, 0.2, 0.5, 0.9])
    if pi0 < 1 or mean == 1
]
REPLICATES = [5, 10, 20, 50, 200, 1000]


def outcomes(rng, setting, studies):
    """Each study's FDP and power, for BH and for Storey's procedure."""
    draw = equicorrelated(rng, m=M, size=studies, **setting)
    procedures = {"BH": wf.bh, "Storey": partial(wf.storey, lam=0.5)}
    measures = {}
    for name, procedure in procedures.items():
        rejected = procedure(draw.pvalues, alpha=ALPHA, axis=1).rejected
        found, false = rejected.sum(axis=1), (rejected & draw.null).sum(axis=1)
        measures[name, "fdr"] = false / np.maximum(found, 1)
        measures[name, "power"] = (found - false) / np.maximum(np.sum(~draw.null, axis=1), 1)
    return measures


def false_alarms(settings, replicates, *, studies, runs):
    """The share of runs whose interval misses the truth, for each setting, measure and size.

    A run draws its replicates from a pool of `studies`, so the truth is the pool's mean, exactly.
    To miss it is to say that the claim "the mean equals the truth" differs. `normal` is the share
    for three standard errors.
    """
    rng, rows = np.random.default_rng(0), []
    for setting in settings:
        pool = outcomes(rng, setting, studies)
        for n in replicates:
            drawn = rng.integers(studies, size=(runs, n))
            for name, measure in pool:
                columns = {measure: pool[name, measure]}
                if name != "BH":
                    columns[f"{measure}_vs_BH"] = pool[name, measure] - pool["BH", measure]
                table = summarised(columns, drawn)
                step = power_step(**setting) if measure == "power" else 1
                for column, values in columns.items():
                    ours = estimate(table, column, step=step)
                    error = np.abs(ours.value - values.mean()) - 1e-12
                    missed = {"ours": error > ours.margin(points=1), "normal": error > 3 * ours.se}
                    place = setting | {"procedure": name, "column": column, "replicates": n}
                    rows.append(place | {rule: runs.mean() for rule, runs in missed.items()})
    return pd.DataFrame(rows)


def power_step(pi0, mean, rho):
    """The limit that the notebooks give for the power of independent tests."""
    return 10 / max((1 - pi0) * M, 1) if rho == 0 else 1


def summarised(columns, drawn):
    """A simulation's table, with one row for each run."""
    table = {"replicates": drawn.shape[1]}
    for column, values in columns.items():
        sample = values[drawn]
        table[column] = sample.mean(axis=1)
        table[f"{column}_se"] = sample.std(axis=1, ddof=1) / np.sqrt(drawn.shape[1])
    return pd.DataFrame(table)


def step_up(pvalues, critical):
    """Reject each study's p-values up to the largest that lies under its critical value."""
    ordered = np.sort(pvalues, axis=-1)
    return pvalues <= np.where(ordered <= critical, ordered, -1).max(axis=-1, keepdims=True)


def plug_in(pvalues, lam, extra):
    m0 = (np.sum(pvalues > lam, axis=-1, keepdims=True) + extra) / (1 - lam)
    return step_up(pvalues, np.minimum(ALPHA * RANKS / np.maximum(m0, 1e-9), lam))


RANKS = np.arange(1, M + 1)
LIKE_BH = {
    "BH, correct": lambda d: step_up(d.pvalues, ALPHA * RANKS / M),
    "BH, ranks counted from 0": lambda d: step_up(d.pvalues, ALPHA * (RANKS - 1) / M),
    "BH, ranks counted from 2": lambda d: step_up(d.pvalues, ALPHA * (RANKS + 1) / M),
    "BH, level 5% too high": lambda d: step_up(d.pvalues, 1.05 * ALPHA * RANKS / M),
    "BH, level 5% too low": lambda d: step_up(d.pvalues, 0.95 * ALPHA * RANKS / M),
}
LIKE_STOREY = {
    "Storey, correct": lambda d: plug_in(d.pvalues, 0.5, extra=1),
    "Storey, without the + 1": lambda d: plug_in(d.pvalues, 0.5, extra=0),
}


def planted_bugs(pi0s, replicates=10_000):
    """The verdicts of notebook 02's first theorems, at its paper scale, on each procedure."""
    table = simulate(
        equicorrelated,
        LIKE_BH | LIKE_STOREY,
        {"pi0": pi0s, "m": M},
        replicates=replicates,
        batch=2000,
        progress=False,
    )
    card = Scorecard("Blanchard and Roquain (2007)")
    for name, rows in table.groupby("procedure", sort=False):
        fdr = estimate(rows, "fdr")
        if name in LIKE_BH:
            card.equal("FDR = π0·α", name, rows.pi0 * ALPHA, fdr, precision=ALPHA / 5)
        else:
            card.at_most("FDR ≤ α", name, ALPHA, fdr, precision=ALPHA / 5)
    return card.to_frame().set_index("claim")["verdict"]


if __name__ == "__main__":
    shares = false_alarms(SETTINGS, REPLICATES, studies=20_000, runs=4000)
    print(f"{len(shares) // len(REPLICATES)} true claims. The share of runs that say 'differs':")
    print(shares.groupby("replicates")[["ours", "normal"]].agg(["mean", "max"]).round(4))
    print(shares.nlargest(5, "ours").to_string(index=False))
    print(planted_bugs(np.arange(1, 51) / 50).to_string())
