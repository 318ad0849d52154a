"""The synthetic data of Habiger (2017), and the reader of a table of counts like his."""

from wfdrlib.experiments._own_data import read_counts
from wfdrlib.experiments.models.habiger import dirac_uniform, random_effects, unequal_samples

__all__ = ["dirac_uniform", "random_effects", "read_counts", "unequal_samples"]
