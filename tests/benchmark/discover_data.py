"""The data models and tables of `discover_study`."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, stdtr
from scipy.stats import binom, hypergeom, mannwhitneyu

from wfdrlib import datasets
from wfdrlib.experiments import Draw, RealNoise
from wfdrlib.experiments.real_noise import smooth_noise

EXTRA = os.environ.get("WFDR_EXTRA_DATA")
SHARES = {"null": 0.0, "sparse": 0.02, "dense": 0.3}
# Shape, width of the smoothing, and the coordinates that are covariates.
FIELDS = {
    "series": ((4000,), 20, [0]),
    "image": ((50, 80), 2, [0, 1]),
    "volume": ((20, 20, 12), 1.5, [0, 1, 2]),
    "strip": ((8, 500), 2, [0, 1]),
    "small volume": ((10, 10, 10), 1.5, [0, 1, 2]),
    "image, short side only": ((50, 80), 2, [0]),
    "volume, one side only": ((16, 16, 16), 2, [0]),
    "tiny volume": ((7, 7, 7), 1, [0, 1, 2]),
}
EXTRA_TABLES = {
    "proteomics": ("proteomics_ihw", ["n_peptides"]),
    "estrogen": ("estrogen", ["prior_rank"]),
    "Pollack": ("pollack_mann_whitney", ["n_gain", "n_other"]),
    "dti": ("dti", ["x", "y", "z"]),
    "gwas_bmi": ("gwas_bmi", ["n", "maf"]),
    "synchrony": ("synchrony", ["distance", "tuning_cor"]),
}


def study(rng, m, signal, role, nulls="uniform"):
    """Synthetic, independent, one-sided tests with a uniform covariate."""
    x = rng.random(m)
    prior = SHARES[signal] * (3 * x**2 if role in ("prior", "both") else np.ones(m))
    mean = 1 + 2.5 * x if role in ("effect", "both") else np.full(m, 2.5)
    false = rng.random(m) < prior
    z = rng.standard_normal(m) + np.where(false, mean, -(1 - x) if nulls == "conservative" else 0)
    p = ndtr(-z)
    if nulls == "discrete":  # sign tests of 5 to 44 pairs, growing with the covariate
        n = 5 + (40 * x).astype(int)
        tails = binom.sf(np.arange(45, -1, -1) - 1, np.arange(45)[:, None], 0.5)[n]
        p = tails[np.arange(m), (tails < p[:, None]).sum(axis=1)]
    return Draw(p, ~false, covariate=x, prior=prior, mean=mean)


def additive_study(rng, effects, intercept, m=20_000):
    """Synthetic tests with 20 covariates, of which the first few add up to the log-odds."""
    x = rng.random((20, m))
    group = (5 * x[2]).astype(int)
    log_odds = {
        "trend, wave, labels": 2.5 * (x[0] - 0.5)
        + 0.9 * np.sin(2 * np.pi * x[1])
        + np.array([0.8, -0.8, 0, 0.4, -0.4])[group],
        "four weak trends": 1.5 * (x[:4] - 0.5).sum(axis=0),
        "one trend": 4 * (x[0] - 0.5),
    }[effects]
    prior, columns = expit(intercept + log_odds), list(x)
    if "labels" in effects:
        columns[2] = np.array(list("abcde"))[group]
    false = rng.random(m) < prior
    p = ndtr(-rng.standard_normal(m) - 2.5 * false)
    return Draw(p, ~false, columns=columns, prior=prior, mean=2.5)


@cache
def noise_model(data, along):
    if data == "leukaemia":
        return RealNoise(covariate=along)
    counts = pd.read_csv(Path(EXTRA, "yeast_counts.csv.gz"), index_col=0).filter(like="WT")
    logs = np.log2(1 + counts / counts.sum() * counts.sum().mean())
    # The t-tests of nearly empty genes are not valid.
    return RealNoise(logs[counts.mean(axis=1) >= 10], per_group=5, shifts=(1, 4), covariate=along)


def real_noise(rng, data, signal, along="mean"):
    return noise_model(data, along)(rng, signal)


def field(rng, kind, useless, signal):
    """Smooth noise, with coordinates as covariates, after so many `useless` ones."""
    shape, width, sides = FIELDS[kind]
    draw = smooth_noise(rng, shape=shape, width=width, signal=signal)
    x = np.column_stack([rng.random((draw.null.size, useless)), draw.covariate[:, sides]])
    return Draw(draw.pvalues, draw.null, covariate=x)


def copied_study(rng, signal, m=800, copies=5):
    """Each row several times over, shuffled."""
    draw, rows = study(rng, m, signal, "prior"), rng.permutation(m * copies) % m
    return Draw(draw.pvalues[rows], draw.null[rows], covariate=draw.covariate[rows])


def labelled_study(
    rng, k, rho=0.0, sides=2, signal=0.02, last=None, mean=3.0, unequal=False, form="text", m=2000
):
    """Synthetic z-tests under `k` labels, with correlation `rho` within each.

    The `last` tenth of the labels may have its own share of signal. If the labels are `unequal`,
    the j-th holds a share that falls as j ** -1.5. The `form` is that of the covariate.
    """
    sizes = np.arange(1.0, k + 1) ** (-1.5 if unequal else 0)
    label, x = rng.choice(k, m, p=sizes / sizes.sum()), rng.random(m)
    share = signal if last is None else np.where(label >= k - max(k // 10, 1), last, signal)
    false = rng.random(m) < share
    z = np.sqrt(rho) * rng.standard_normal(k)[label] + np.sqrt(1 - rho) * rng.standard_normal(m)
    z += false * mean * (rng.choice([-1, 1], m) if sides == 2 else 1)
    text = label.astype(str)
    forms = {"text": text, "codes": label, "with a number": {"x": x, "label": text}}
    return Draw(2 * ndtr(-abs(z)) if sides == 2 else ndtr(-z), ~false, covariate=forms[form])


def image_regions(rng, signal):
    """Smooth noise on an image, with squares of 10 by 10 pixels as labels."""
    draw = smooth_noise(rng, signal=signal)
    return Draw(draw.pvalues, draw.null, covariate=(draw.covariate // 10 @ [8, 1]).astype(str))


def all_pairs(rng, nodes=80, modules=8, n=40):
    """Synthetic tests of each pair's correlation, which is real within a module and labelled by
    the two modules."""
    module = np.arange(nodes) % modules
    r = np.corrcoef(rng.standard_normal((modules, n))[module] + rng.standard_normal((nodes, n)))
    first, second = np.triu_indices(nodes, 1)
    r, (low, high) = r[first, second], np.sort([module[first], module[second]], axis=0)
    p = 2 * stdtr(n - 2, -abs(r) * np.sqrt((n - 2) / (1 - r**2)))
    return Draw(p, low != high, covariate=(low * modules + high).astype(str))


def discrete_study(rng, test, n, signal, labels=0, m=2000):
    """Synthetic exact tests of n against n. Signal rises with x, which may be cut into labels."""
    x = rng.random(m)
    false = rng.random(m) < 2 * signal * x
    if test == "Wilcoxon":
        first, second = rng.standard_normal((2, m, n))
        p = mannwhitneyu(first + 3 * false[:, None], second, axis=1, method="exact").pvalue
    else:  # Fisher's, one-sided
        first, second = rng.binomial(n, [np.where(false, 0.85, 0.2), np.full(m, 0.2)])
        tails = hypergeom.sf(np.arange(n + 1)[:, None] - 1, 2 * n, np.arange(2 * n + 1), n)
        p = tails[first, first + second].clip(max=1)
    return Draw(p, ~false, covariate=(labels * x).astype(int).astype(str) if labels else x)


def permutation_study(rng, useful, permutations, m=3000):
    """3% of signals of mean 4, with p-values that cannot be below 1 / (permutations + 1)."""
    x = rng.random(m)
    false = rng.random(m) < 0.03 * (3 * x**2 if useful else 1)
    beaten = rng.binomial(permutations, ndtr(-rng.standard_normal(m) - 4 * false))
    return Draw((1 + beaten) / (1 + permutations), ~false, covariate=x)


@cache
def genome():
    """Standardised synthetic genotypes, and three covariates of each variant."""
    stored = np.load(Path(EXTRA, "linked_genotypes.npz"))
    counts, position = stored["genotypes"].astype(np.float32), stored["position"]
    frequency = counts.mean(axis=1) / 2
    counts -= counts.mean(axis=1, keepdims=True)
    counts /= np.linalg.norm(counts, axis=1, keepdims=True)
    ld_score = np.zeros(len(counts))
    for chromosome in np.unique(stored["chromosome"]):
        rows = stored["chromosome"] == chromosome
        ld_score[rows] = ((counts[rows] @ counts[rows].T) ** 2).sum(axis=1)
    return (
        counts,
        stored["chromosome"],
        {
            "allele frequency": np.minimum(frequency, 1 - frequency),
            "LD score": ld_score,
            "distance to a landmark": np.abs(position - np.median(position)),
        },
    )


def linked_study(rng, along, causes=0):
    """A trait regressed on each variant, in shuffled rows. Chromosomes with no cause are null."""
    genotypes, chromosome, covariates = genome()
    causal = rng.choice(len(genotypes), causes)
    trait = rng.standard_normal(genotypes.shape[1]) + 6 * genotypes[causal].sum(axis=0)
    trait -= trait.mean()
    r = (genotypes @ (trait / np.linalg.norm(trait)).astype(np.float32)).astype(float)
    p = 2 * stdtr(trait.size - 2, -np.abs(r) * np.sqrt((trait.size - 2) / (1 - r**2)))
    rows = rng.permutation(p.size)
    x = pd.DataFrame(covariates)[[*covariates] if along == "all three" else along]
    null = ~np.isin(chromosome, chromosome[causal])
    return Draw(p[rows], null[rows], covariate=x.to_numpy()[rows])


def real_tables():
    """By name, the p-values and their covariates, of which the first is the usual one."""
    found = {
        name: (getattr(datasets, name)(), ["log_mean_count"]) for name in ("airway", "bottomly")
    }
    for name, (file, columns) in EXTRA_TABLES.items() if EXTRA else []:
        found[name] = pd.read_csv(Path(EXTRA, f"{file}.csv.gz")).dropna(subset="pvalue"), columns
    gtex = datasets.gtex()
    found["GTEx"] = gtex, list(gtex.columns.drop(["pvalue", "gene"]))
    return {name: (table.pvalue, table[columns]) for name, (table, columns) in found.items()}
