"""The measurements in docs/rivals.md: ``python -m tests.benchmark.rivals_study PART...``.

Each part prints Markdown. `table` needs R with IHW, and `agreement` needs R with adaptMT.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import wfdrlib as wf
from tests.benchmark.discover_data import (
    discrete_study,
    labelled_study,
    permutation_study,
    real_noise,
    real_tables,
    study,
)
from tests.benchmark.discover_study import ALPHA, discover, show
from wfdrlib.experiments import Draw, smooth_noise

STORED = Path(__file__).parents[1] / "procedures" / "rivals" / "adapt_r.csv.gz"
TILE = 10  # pixels to a side

# R code that decides the p-values `p` with the covariate `x`, in one column for each procedure.
# IHW's estimate of pi0 only rescales each fold's weights, so one slow fit gives both of its forms.
IHW = """{
    fit <- IHW::ihw(p, x, alpha, null_proportion = TRUE)
    weights <- fit@df$weight / ave(fit@df$weight, fit@df$fold)
    cbind(p.adjust(p / weights, "BH") <= alpha, IHW::rejected_hypotheses(fit))
}"""
ADAPT = """{
    terms <- if (is.factor(x)) "x" else "splines::ns(x, df = 4)"
    capture.output(fit <- adaptMT::adapt_glm(data.frame(x), p, terms, terms, alphas = alpha))
    p <= fit$s
}"""
EACH_FILE = """
for (file in commandArgs(TRUE)) {{
    tests <- read.csv(file, stringsAsFactors = TRUE)
    p <- tests$p; x <- tests$x; alpha <- {alpha}
    began <- proc.time()
    rejected <- suppressMessages({code})
    cat(sum((proc.time() - began)[1:2]), as.integer(rejected), "\\n")
}}
"""


def image(rng, signal, width=2):
    """`discover` gets both coordinates. The others take one covariate, and get square tiles."""
    draw = smooth_noise(rng, width=width, signal=signal)
    row, column = draw.covariate.T // TILE
    tile = (row * (column.max() + 1) + column).astype(str)
    return Draw(draw.pvalues, draw.null, covariate=tile, coordinates=draw.covariate)


def one_factor(rng, m=2000, rho=0.3):
    """Synthetic one-sided tests without signal, with the same correlation between any two."""
    z = np.sqrt(rho) * rng.standard_normal() + np.sqrt(1 - rho) * rng.standard_normal(m)
    return Draw(ndtr(-z), np.ones(m, dtype=bool), covariate=rng.random(m))


def rounded(rng):
    draw = study(rng, 2000, "dense", "both")
    return Draw(np.ceil(100 * draw.pvalues) / 100, draw.null, covariate=draw.covariate)


SIDE_BY_SIDE = {
    "independent, 30% signal": partial(study, m=6000, signal="dense", role="both"),
    "independent, 2% signal": partial(study, m=6000, signal="sparse", role="both"),
    "independent, 2% signal, useless covariate": partial(
        study, m=6000, signal="sparse", role="nothing"
    ),
    "real noise, 10% signal": partial(real_noise, data="leukaemia", signal=0.1),
    "real noise, 0.4% signal": partial(real_noise, data="leukaemia", signal=0.004),
    "image, independent pixels, 5% signal": partial(image, signal=0.05, width=0),
    "image, smooth noise, 5% signal": partial(image, signal=0.05),
    "image, smooth noise, no signal": partial(image, signal=0),
    "20 labels, independent, two half signal": partial(labelled_study, k=20, last=0.5),
    "20 labels, ρ = 0.3, two half signal": partial(labelled_study, k=20, rho=0.3, last=0.5),
    "20 labels, ρ = 0.6, 2% signal": partial(labelled_study, k=20, rho=0.6),
}
LIMITS = {
    "no signal": partial(study, m=2000, signal="null", role="nothing"),
    "100 tests, 30% signal": partial(study, m=100, signal="dense", role="nothing"),
    "labels of about 30 tests, 30% signal": partial(labelled_study, k=66, signal=0.3),
    "labels of about 2 tests, 2% signal": partial(labelled_study, k=1000),
    "one shared factor, ρ = 0.3, no signal": one_factor,
    "real noise, no signal": partial(real_noise, data="leukaemia", signal=0),
    "uniform nulls, 30% signal": partial(study, m=2000, signal="dense", role="both"),
    "the same, rounded up to two decimals": rounded,
    "the same, conservative nulls": partial(
        study, m=2000, signal="dense", role="both", nulls="conservative"
    ),
    "the same, sign tests": partial(study, m=2000, signal="dense", role="both", nulls="discrete"),
    "Wilcoxon, 5 against 5": partial(discrete_study, test="Wilcoxon", n=5, signal=0.2),
    "Fisher, 10 against 10": partial(discrete_study, test="Fisher", n=10, signal=0.3),
    "999 permutations": partial(permutation_study, useful=True, permutations=999),
}


# Procedures


def sabha(draw):
    """In these models it is the large numbers that are promising."""
    x = draw.covariate
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of small labels
        return wf.sabha(draw.pvalues, -x if is_numeric(x) else x, alpha=ALPHA)


def is_numeric(x):
    return np.asarray(x).dtype.kind in "fiu"


OURS = {
    "BH": lambda draw: wf.bh(draw.pvalues, alpha=ALPHA),
    "AdaPT": lambda draw: wf.adapt(draw.pvalues, draw.covariate, alpha=ALPHA),
    "SABHA": sabha,
    "`discover`": lambda draw: discover(draw.pvalues, getattr(draw, "coordinates", draw.covariate)),
}


def in_r(code, studies):
    """For each pair of p-values and covariate, the rejections by procedure, and R's CPU time."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{i}.csv") for i in range(len(studies))]
        for file, (p, x) in zip(files, studies, strict=True):
            column = x if is_numeric(x) else [f"label {label}" for label in x]
            pd.DataFrame({"p": p, "x": column}).to_csv(file, index=False)
        script = Path(folder, "each.R")
        script.write_text(EACH_FILE.format(code=code, alpha=ALPHA))
        lines = subprocess.check_output(["Rscript", script, *files], text=True).splitlines()
    for (p, _), line in zip(studies, lines, strict=True):
        seconds, *rejected = line.split()
        yield np.array(rejected, dtype=int).reshape(-1, len(p)) == 1, float(seconds)


# Parts


def table(options):
    """IHW is slow, so it gets only the first studies of each row."""
    compare(SIDE_BY_SIDE, OURS, options, with_ihw=options.in_r)


def limits(options):
    compare(LIMITS, OURS, options)


def tiles(options):
    """`discover` on the images, with the covariate that the rivals get."""
    images = {name: model for name, model in SIDE_BY_SIDE.items() if "image" in name}
    procedures = {"BH": OURS["BH"], "tiles": lambda draw: discover(draw.pvalues, draw.covariate)}
    compare(images, procedures, options)


def compare(models, procedures, options, with_ihw=0):
    """Two tables: the FDR, and the true discoveries beyond BH's on the same studies."""
    errors, gains = {}, {}
    for name, model in models.items():
        draws = [model(np.random.default_rng([options.seed, i])) for i in range(options.replicates)]
        decisions = {k: [run(draw).rejected for draw in draws] for k, run in procedures.items()}
        if few := [(draw.pvalues, draw.covariate) for draw in draws[:with_ihw]]:
            both = [rejected for rejected, _ in in_r(IHW, few)]
            decisions["IHW"], decisions["IHW with π0"] = zip(*both, strict=True)
        null = [draw.null for draw in draws]
        found = pd.DataFrame({k: counts(each, np.ones_like(null)) for k, each in decisions.items()})
        false = pd.DataFrame({k: counts(each, null) for k, each in decisions.items()})
        fdp, true = false / found.clip(lower=1), found - false
        errors[name] = {k: f"{each.mean():.3f} ({each.sem():.3f})" for k, each in fdp.items()}
        if not np.all(null):
            gain = true.sub(true.BH, axis=0)
            gains[name] = {k: f"{each.mean():+.1f} ({each.sem():.1f})" for k, each in gain.items()}
            gains[name]["BH"] = f"{true.BH.mean():,.0f}"
        print(name, errors[name], gains.get(name, ""), file=sys.stderr)  # progress
    for cells in errors, gains:
        show(pd.DataFrame(cells).T.rename_axis("Study"))


def counts(decisions, among):
    """For each study that was decided, the rejections `among` some of its tests."""
    return pd.Series(np.sum(np.logical_and(decisions, among[: len(decisions)]), axis=1))


def agreement(options):
    """`adapt` must share 85% of the union of its discoveries and R's, in 1/20 of R's time."""
    studies = {
        f"stored {number}: {tests.kind.iloc[0]}": (tests.pvalue, tests.x)
        for number, tests in pd.read_csv(STORED).groupby("study")
    }
    fresh = {name: SIDE_BY_SIDE[name] for name in SIDE_BY_SIDE if "image" not in name}
    for name, model in fresh.items():
        draw = model(np.random.default_rng(options.seed))
        studies[name] = draw.pvalues, draw.covariate
    for name, (p, columns) in real_tables().items():
        if len(p) < 50_000:
            studies[name] = p, columns.iloc[:, 0]
    rows = {}
    for name, ([theirs], seconds) in zip(studies, in_r(ADAPT, [*studies.values()]), strict=True):
        ours, spent = timed(*studies[name])
        shared = np.sum(ours & theirs) / np.sum(ours | theirs) if np.any(ours | theirs) else 1
        rows[name] = {
            "R": theirs.sum(),
            "`adapt`": ours.sum(),
            "shared": f"{shared:.1%}",
            "R's seconds": f"{seconds:.1f}",
            "times faster": round(seconds / spent),
            "met": shared >= 0.85 and seconds >= 20 * spent,
        }
    show(pd.DataFrame(rows).T.rename_axis("Study"))


def speed(options):
    """`adapt` may take 5 seconds on 100,000 tests."""
    rng, m = np.random.default_rng(options.seed), 100_000
    draws = {
        "a number": study(rng, m, "dense", "both"),
        "1,000 labels": labelled_study(rng, k=1000, last=0.5, m=m),
    }
    rows = {
        name: {f.__name__: timed(draw.pvalues, draw.covariate, f)[1] for f in (wf.adapt, wf.sabha)}
        for name, draw in draws.items()
    }
    show(pd.DataFrame(rows).T.rename_axis("Seconds"), digits=2)


def timed(p, x, procedure=wf.adapt):
    """The rejections, and the median seconds of CPU of three calls."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        rejected = procedure(p, x, alpha=ALPHA).rejected
        seconds.append(time.process_time() - began)
    return rejected, np.median(seconds)


def main():
    parts = {part.__name__: part for part in (table, tiles, limits, agreement, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--in-r", type=int, default=20, help="the replicates of IHW; 0 for none")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
