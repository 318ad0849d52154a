"""Seeded studies, and a procedure's errors on them."""

import numpy as np


def draws(model, count, **settings):
    return [model(np.random.default_rng(seed), **settings) for seed in range(count)]


def errors(procedure, studies):
    """The FDR and the mean number of true discoveries."""
    found = [(procedure(draw).rejected, draw.null) for draw in studies]
    fdp = [np.sum(rejected & null) / max(rejected.sum(), 1) for rejected, null in found]
    return np.mean(fdp), np.mean([np.sum(rejected & ~null) for rejected, null in found])
