"""Synthetic studies for the tests of the analysis."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from scipy.stats import false_discovery_control as bh_adjusted

from wfdrlib.tables import DoubtfulTable, analyse


def pvalues(m, signal=0.2, seed=0):
    rng = np.random.default_rng(seed)
    return 2 * ndtr(-np.abs(rng.normal(4.0 * (np.arange(m) < signal * m))))


def study(m=300, signal=0.2, seed=0):
    """Genes with p-values and BH's adjusted values."""
    p = pvalues(m, signal, seed)
    return pd.DataFrame({"gene": [f"g{i}" for i in range(m)], "p": p, "FDR": bh_adjusted(p)})


def contrasts(m=60):
    """Two studies of the same genes, one with signal and one without, each adjusted by itself."""
    parts = [study(m, 0.5, 1).assign(drug="a"), study(m, 0, 2).assign(drug="b")]
    return pd.concat(parts, ignore_index=True)


def linked(m=6000, block=30, seed=0):
    """Variants in genomic order, correlated in blocks that share a frequency."""
    rng = np.random.default_rng(seed)
    frequency = np.repeat(rng.random(m // block), block)
    shared = rng.normal(3.5 * (rng.random(m // block) < 0.3 * frequency[::block]))
    z = np.repeat(shared, block) * 0.9**0.5 + rng.normal(size=m) * 0.1**0.5
    place = {"chr": 1 + np.arange(m) * 12 // m, "pos": 1 + 70 * (np.arange(m) % (m // 12))}
    return pd.DataFrame({**place, "maf": frequency + rng.random(m) / 100, "p": 2 * ndtr(-abs(z))})


def doubts(table, **options):
    """Why the command would stop."""
    return analyse(table, strict=False, **options).warnings


def doubt(table, **options):
    """The one reason for which `analyse` raises."""
    with pytest.raises(DoubtfulTable) as stop:
        analyse(table, **options)
    (text,) = stop.value.warnings
    return text


def facts(table, **options):
    return dict(analyse(table, **options).summary())
