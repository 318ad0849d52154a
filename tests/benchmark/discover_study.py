"""The measurements in docs/discover.md: ``python -m tests.benchmark.discover_study PART...``.

Each part prints Markdown, with a column `met` where it has a target. `counts`, `genes` and `peers`
need R with IHW. The folder that WFDR_EXTRA_DATA names adds its tables to `counts` and `covariates`;
`yeast` and `linked` need it.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import wfdrlib as wf
from tests.benchmark.discover_data import (
    FIELDS,
    additive_study,
    all_pairs,
    copied_study,
    discrete_study,
    field,
    image_regions,
    labelled_study,
    linked_study,
    permutation_study,
    real_noise,
    real_tables,
    study,
)
from tests.benchmark.r_session import ihw
from wfdrlib import datasets
from wfdrlib.experiments import simulate

ALPHA = 0.1
MODES = {
    "default": {},
    "two-stage": {"adaptive": "two-stage"},
    "adaptive=False": {"adaptive": False},
    "lam=0.5": {"lam": 0.5},
    "finite": {"guarantee": "finite"},
}
# The default's discoveries with random folds, or runs, in release 0.2. Slices must keep 95%.
RELEASED = {"airway": 5618, "bottomly": 1959, "estrogen": 552, "gwas_bmi": 497, "GTEx": 2125}
ROLES = ["prior", "effect", "both", "nothing"]
LEVELS = [0.01, 0.05, 0.2]
SHARED = {
    "3 labels, ρ = 0.6": partial(labelled_study, k=3, rho=0.6),
    "3 unequal, ρ = 0.3, no signal": partial(labelled_study, k=3, rho=0.3, signal=0, unequal=True),
    "6 labels, ρ = 0.3, one-sided": partial(labelled_study, k=6, rho=0.3, sides=1),
    "20 labels, ρ = 0.1, no signal": partial(labelled_study, k=20, rho=0.1, signal=0),
    "20 labels, ρ = 0.3, no signal": partial(labelled_study, k=20, rho=0.3, signal=0),
    "20 labels, ρ = 0.6": partial(labelled_study, k=20, rho=0.6),
    "20 labels, ρ = 0.3, two half signal": partial(labelled_study, k=20, rho=0.3, last=0.5),
    "20 labels, ρ = 0.3, 20% weak signal": partial(
        labelled_study, k=20, rho=0.3, signal=0.2, mean=2
    ),
    "20 unequal, as numbers, ρ = 0.6": partial(
        labelled_study, k=20, rho=0.6, unequal=True, form="codes"
    ),
    "20 labels and a number, ρ = 0.6": partial(labelled_study, k=20, rho=0.6, form="with a number"),
    "100 labels, ρ = 0.5": partial(labelled_study, k=100, rho=0.5, m=4000),
    "100 unequal, ρ = 0.6, one-sided, no signal": partial(
        labelled_study, k=100, rho=0.6, sides=1, signal=0, unequal=True
    ),
    "all pairs": all_pairs,
    "regions of a smooth image, no signal": partial(image_regions, signal=0),
    "regions of a smooth image": partial(image_regions, signal=0.05),
    "leukaemia's modules, no signal": partial(
        real_noise, data="leukaemia", signal=0, along="module"
    ),
    "leukaemia's modules": partial(real_noise, data="leukaemia", signal=0.02, along="module"),
}
USEFUL = {
    "2 labels, one half signal": partial(labelled_study, k=2, last=0.5, mean=2.5),
    "4 labels, one pure and weak": partial(labelled_study, k=4, signal=0, last=1, mean=2),
    "30 labels, three half signal": partial(labelled_study, k=30, sides=1, last=0.5, m=3000),
    "60 labels, six pure and weak": partial(labelled_study, k=60, signal=0, last=1, mean=2),
    "40 labels, four pure": partial(labelled_study, k=40, signal=0, last=1, m=3000),
}
DISCRETE = {
    "Wilcoxon, 4 against 4": partial(discrete_study, test="Wilcoxon", n=4, signal=0.48),
    "Wilcoxon, 5 against 5": partial(discrete_study, test="Wilcoxon", n=5, signal=0.2),
    "Fisher, 10 against 10, 3 labels": partial(
        discrete_study, test="Fisher", n=10, signal=0.3, labels=3
    ),
}


# Procedures


def discover(p, x, **keywords):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return wf.discover(p, x, **{"alpha": ALPHA, **keywords})


def run(draw, **keywords):
    return discover(draw.pvalues, draw.covariate, **keywords)


def with_columns(chosen, draw, **keywords):
    columns = {f"x{i}": draw.columns[j] for i, j in enumerate(chosen)}
    return discover(draw.pvalues, columns, adaptive=False, **keywords)


def with_ihw(draw, **keywords):
    return ihw(draw.pvalues, draw.covariate, ALPHA, **keywords)


def plain(draw, alpha=ALPHA):
    return wf.bh(draw.pvalues, alpha=alpha)


def oracle(draw):
    """Weighted BH with the weights that are best for the true priors and means."""

    def sizes(log_slope):
        return ndtr(-draw.mean / 2 - (log_slope - np.log(draw.prior)) / draw.mean)

    def excess(log_slope):
        t = sizes(log_slope)
        rejections = (1 - draw.prior) * t + draw.prior * ndtr(ndtri(t) + draw.mean)
        return t.sum() / rejections.sum() - ALPHA

    return wf.bh(draw.pvalues, alpha=ALPHA, weights=sizes(brentq(excess, -10, 15, xtol=1e-3)))


def true_local_fdr(draw):
    odds = draw.prior / (1 - draw.prior)
    return 1 / (1 + odds * np.exp(-draw.mean * ndtri(draw.pvalues) - draw.mean**2 / 2))


def local_fdr_error(draw, covariate):
    """The mean error among the tests whose true local fdr is below 1/2."""
    true = true_local_fdr(draw)
    return np.abs(wf.local_fdr(draw.pvalues, covariate) - true)[true < 0.5].mean()


def low_local_fdr(draw):
    return wf.local_fdr(draw.pvalues, draw.covariate) <= 0.2


def modes(*names):
    return {name: partial(run, **MODES[name]) for name in names}


SAFETY = {"BH": plain, "default": run}


# Parts


def counts(options):
    """Discoveries with each table's usual covariate."""
    rows = {}
    for name, (p, table) in real_tables().items():
        x = table.iloc[:, 0]
        rows[name] = row = {
            "BH": wf.bh(p, alpha=ALPHA).n_rejected,
            "no covariate": discover(p, None).n_rejected,
            **{label: discover(p, x, **mode).n_rejected for label, mode in MODES.items()},
        }
        if not options.without_r:
            row["IHW"] = ihw(p, x, ALPHA).sum()
            row["IHW with pi0"] = ihw(p, x, ALPHA, null_proportion=True).sum()
        row["met"] = row["default"] >= 0.95 * RELEASED[name] if name in RELEASED else ""
    show(pd.DataFrame(rows).T)


def genes(options):
    """GTEx like for like: IHW and `discover` on the same kind of folds, and with the same pi0."""
    table, rows = datasets.gtex(), {}
    p, x, by_gene = table.pvalue, table.tss_distance, pd.factorize(table.gene)[0] % 5
    for name, folds in {"random": None, "whole genes": by_gene}.items():
        ours = partial(discover, p, x, folds=5 if folds is None else folds)
        rows[name] = {
            "IHW": ihw(p, x, ALPHA, folds=folds).sum(),
            "adaptive=False": ours(adaptive=False).n_rejected,
            "IHW with pi0": ihw(p, x, ALPHA, null_proportion=True, folds=folds).sum(),
            "lam=0.5": ours(lam=0.5).n_rejected,
        }
    show(pd.DataFrame(rows).T)


def stable(options):
    """How many of airway's decisions change. The seed may change none, and rounding 10."""
    table = datasets.airway()
    p, x = table.pvalue, table.log_mean_count
    changes = {
        "another seed": (p, 1),
        "four significant digits": (p.map("{:.4g}".format).astype(float), 0),
        "four decimals": (p.round(4), 0),
    }
    rows = {}
    for label, folds in {"default": "auto", "folds=5": 5}.items():
        before = discover(p, x, folds=folds).rejected
        rows[label] = {
            name: np.sum(discover(q, x, folds=folds, rng=seed).rejected != before)
            for name, (q, seed) in changes.items()
        }
    show(pd.DataFrame(rows).T)


def threads(options):
    """The median time of ten calls on airway while every core is busy, by BLAS's threads."""
    code = (
        "import timeit, wfdrlib as wf, wfdrlib.datasets as d; t = d.airway(); "
        "call = lambda: wf.discover(t.pvalue, t.log_mean_count); "
        "print(sorted(timeit.repeat(call, number=10, repeat=9))[4])"
    )
    cores = os.cpu_count()
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(cores)]
    try:
        for count in 1, cores:
            environment = os.environ | {"OPENBLAS_NUM_THREADS": str(count)}
            seconds = subprocess.check_output([sys.executable, "-c", code], env=environment)
            print(f"| {count} | {float(seconds):.2f} |")
    finally:
        for process in busy:
            process.kill()


def covariates(options):
    """The default's discoveries with each covariate alone, and with all."""
    rows = {}
    for name, (p, table) in real_tables().items():
        if table.shape[1] > 1:
            alone = [f"`{c}` {discover(p, table[c]).n_rejected:,}" for c in table]
            together = discover(p, table)
            rows[name] = {
                "BH": wf.bh(p, alpha=ALPHA).n_rejected,
                "alone": "; ".join(alone),
                "all": together.n_rejected,
                "folds": together.fold_kind,
            }
    show(pd.DataFrame(rows).T)


def leukaemia(options):
    noise(options, "leukaemia")


def yeast(options):
    noise(options, "yeast")


def noise(options, data):
    """The FDR may be 0.11."""
    grid = {"data": data, "along": ["mean", "loading", "module"], "signal": [0, 0.004, 0.02, 0.1]}
    table = simulated(options, real_noise, SAFETY, grid, 1000)
    show_errors(table.assign(met=keeps_power(table, grid) & (table.fdr <= 0.11)), grid)


def peers(options):
    procedures = {"BH": plain, **modes(*MODES)}
    if not options.without_r:
        procedures |= {"IHW": with_ihw, "IHW with pi0": partial(with_ihw, null_proportion=True)}
    grid = {"data": "leukaemia", "signal": 0.1}
    table = simulated(options, real_noise, procedures, grid, 200)
    show(table.set_index("procedure")[["true", "true_se", "fdr", "fdr_se"]])


def smooth(options):
    kinds = [*FIELDS]
    for grid in {"kind": kinds[:5], "useless": [0, 8]}, {"kind": kinds[5:], "useless": 0}:
        safety(options, field, grid | {"signal": [0, 0.05]}, 200)


def copies(options):
    safety(options, copied_study, {"signal": ["null", "sparse", "dense"]}, 200)


def linked(options):
    grid = {"along": ["allele frequency", "LD score", "all three"], "causes": [0, 3]}
    safety(options, linked_study, grid, 100)


def random_folds(options):
    """What `folds=5` does to correlated tests without signal."""
    procedures = {"BH": plain, "folds=5": partial(run, folds=5)}
    for model, grid in [
        (field, {"kind": ["series", "image"], "useless": 0, "signal": 0}),
        (copied_study, {"signal": "null"}),
    ]:
        show_errors(simulated(options, model, procedures, grid, 100), grid)


def safety(options, model, grid, replicates):
    """The FDR may be alpha, or BH's if that is higher, within two standard errors."""
    table = simulated(options, model, SAFETY, grid, replicates)
    holds = table.fdr <= np.maximum(ALPHA, of_bh(table, grid, "fdr")) + 2 * table.fdr_se
    show_errors(table.assign(met=holds & keeps_power(table, grid)), grid)


def labels(options):
    """Labels that share noise, useful labels and discrete tests, each at three levels."""
    rows = [
        label_row(name, alpha, 250 if name in SHARED else 50, options)
        for name in SHARED | USEFUL | DISCRETE
        for alpha in LEVELS
    ]
    show(pd.DataFrame(rows).fillna("").set_index(["study", "α"]))


def label_row(name, alpha, replicates, options):
    """Where labels share noise, an error rate may be its bound, or the plain procedure's rate if
    that is higher, within two standard errors. Elsewhere the default must keep a share of the true
    discoveries of a `rival`: of random folds, which do not centre, or of no covariate.
    """
    procedures = {"BH": partial(plain, alpha=alpha), "default": partial(run, alpha=alpha)}
    if name in SHARED:
        procedures["fwer"] = partial(run, alpha=alpha, error="fwer")
        procedures |= {"local": low_local_fdr} if alpha == LEVELS[0] else {}
    elif name in USEFUL:
        procedures["rival"] = partial(run, alpha=alpha, folds=5)
    else:
        procedures["rival"] = lambda draw: discover(draw.pvalues, None, alpha=alpha)
    model = (SHARED | USEFUL | DISCRETE)[name]
    table = simulated(options, lambda rng: model(rng), procedures, {}, replicates, any=any_false)
    found = table.set_index("procedure")
    ours = found.loc["default"]
    row = {"study": name, "α": alpha, "BH": cell(found.loc["BH"]), "default": cell(ours)}
    met = ours.fdr <= max(alpha, found.fdr["BH"]) + 2 * ours.fdr_se
    if "rival" in procedures:
        row["rival"] = f"{found.true['rival']:.0f}"
        met &= ours.true >= (0.92 if name in USEFUL else 0.97) * found.true["rival"]
    if "fwer" in procedures:
        row["FWER"] = f"{found['any']['fwer']:.3f} ({found.any_se['fwer']:.3f})"
        met &= found["any"]["fwer"] <= alpha + 2 * found.any_se["fwer"]
    if "local" in procedures:
        row["local fdr"] = f"{found.fdr['local']:.3f}"
        met &= found.fdr["local"] <= 0.13
    return row | {"met": met}


def permutation(options):
    procedures = {name: partial(procedure, alpha=0.05) for name, procedure in SAFETY.items()}
    grid = {"permutations": [999, 9999], "useful": [False, True]}
    table = simulated(options, permutation_study, procedures, grid, 100)
    show_errors(table.assign(met=keeps_power(table, grid)), grid)


def fwer(options):
    procedures = {
        "Bonferroni": lambda draw: wf.bonferroni(draw.pvalues, alpha=ALPHA),
        "fwer": partial(run, error="fwer"),
    }
    for model, grid in [
        (study, {"m": 4000, "signal": ["null", "dense"], "role": "prior"}),
        (field, {"kind": "image", "useless": 0, "signal": [0, 0.05]}),
    ]:
        table = simulated(options, model, procedures, grid, 200, any_false=any_false)
        show(table.set_index([*grid, "procedure"])[["any_false", "any_false_se", "true"]])


def local(options):
    """The mean error of `local_fdr` may be 0.04 with a good covariate."""
    rng, rows = np.random.default_rng(options.seed), {}
    for signal in "sparse", "dense":
        for role in ROLES:
            draws = [study(rng, 20_000, signal, role) for _ in range(options.replicates or 20)]
            errors = [[local_fdr_error(d, x) for x in (d.covariate, None)] for d in draws]
            rows[signal, role] = np.mean(errors, axis=0)
    table = pd.DataFrame(rows, index=["with the covariate", "without"]).T
    show(table.assign(met=table["with the covariate"] <= 0.04))


def fdr(options):
    """For each m, the setting in which the FDR is most standard errors above alpha."""
    kinds = ["uniform", "conservative", "discrete"]
    settings = [{"signal": "null", "role": "nothing", "nulls": nulls} for nulls in kinds]
    for signal in ("sparse", "dense"):
        settings += [{"signal": signal, "role": role, "nulls": "uniform"} for role in ROLES]
        settings += [{"signal": signal, "role": "both", "nulls": nulls} for nulls in kinds[1:]]
    for m, replicates in {200: 100, 2000: 50, 20_000: 15}.items():
        grid = [{"m": m, **setting} for setting in settings]
        table = simulated(options, study, modes("default", "finite"), grid, replicates)
        table["z"] = (table.fdr - ALPHA) / table.fdr_se.replace(0, np.nan)
        worst = table.loc[table.groupby("procedure", sort=False).z.idxmax()]
        columns = ["replicates", "procedure", "signal", "role", "nulls", "fdr", "fdr_se", "z"]
        show(worst.set_index("m")[columns])


def power(options):
    """With one covariate: the share of the oracle's gain over BH, or of BH's power if useless."""
    grid = {"m": [2000, 20_000], "signal": ["sparse", "dense"], "role": ROLES}
    procedures = {"BH": plain, "oracle": oracle, **modes("adaptive=False")}
    table = simulated(options, study, procedures, grid, 40)
    found = table.pivot_table("power", list(grid), "procedure", sort=False)
    show(share_of_gain(found).assign(of_bh=found["adaptive=False"] / found.BH))


def several(options):
    """The share of the oracle's gain over BH, and of random folds' power, which must be 95%."""
    procedures = {
        "BH": plain,
        "oracle": oracle,
        "four": partial(with_columns, range(4)),
        "twenty": partial(with_columns, range(20)),
        "four, folds=5": partial(with_columns, range(4), folds=5),
    }
    grid = {"effects": ["trend, wave, labels", "four weak trends", "one trend"]}
    grid["intercept"] = [-4, -2.2]
    table = simulated(options, additive_study, procedures, grid, 20)
    found = table.pivot_table("power", list(grid), "procedure", sort=False)
    kept = found["four"] / found["four, folds=5"]
    show(share_of_gain(found).assign(of_random_folds=kept, met=kept >= 0.95))


def share_of_gain(power):
    gains = power.drop(columns=["BH", "oracle"]).sub(power.BH, axis=0)
    return gains.div(power.oracle - power.BH, axis=0)


def true_discoveries(draw, outcome):
    return np.count_nonzero(getattr(outcome, "rejected", outcome) & ~draw.null)


def any_false(draw, outcome):
    return (getattr(outcome, "rejected", outcome) & draw.null).any()


def simulated(options, model, procedures, grid, replicates, **measures):
    keywords = {"replicates": options.replicates or replicates, "seed": options.seed}
    keywords |= {"measures": {"true": true_discoveries, **measures}, "n_jobs": options.jobs}
    return simulate(model, procedures, grid, **keywords)


def of_bh(table, grid, column):
    """BH's value in each row's setting."""
    return (
        table[column]
        .where(table.procedure == "BH")
        .groupby([table[c] for c in grid])
        .transform("max")
    )


def keeps_power(table, grid):
    return table.true >= 0.97 * of_bh(table, grid, "true")


def show_errors(table, grid):
    """The FDR, its standard error, and the true discoveries; then the last procedure's verdict."""
    table["cell"] = [cell(row) for row in table.itertuples()]
    cells = table.pivot_table("cell", [*grid], "procedure", "first", sort=False)
    last = table.groupby([*grid], sort=False).last()
    show(cells.join(last.filter(["met"])))


def cell(row):
    return f"{row.fdr:.3f} ({row.fdr_se:.3f}); {row.true:.1f}"


def show(table, digits=3):
    table = table.round(digits).reset_index()
    rows = [table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    print("\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows), "\n", flush=True)


PARTS = [
    counts,
    genes,
    covariates,
    stable,
    threads,
    smooth,
    copies,
    linked,
    random_folds,
    leukaemia,
    yeast,
]
PARTS += [labels, peers, permutation, fwer, local, fdr, power, several]


def main():
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--replicates", type=int, help="another number of replicates")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--without-r", action="store_true", help="leave IHW out")
    options = parser.parse_args()
    for name in options.parts:
        began = time.process_time()
        parts[name](options)
        print(f"{name} took {time.process_time() - began:.0f} s of CPU\n", file=sys.stderr)


if __name__ == "__main__":
    from tests.benchmark import discover_study  # by this name, so that workers can import it

    discover_study.main()
