"""The synthetic data of Blanchard and Roquain (2007), and a worst case for their Theorem 2.7."""

from wfdrlib.experiments.models.blanchard_roquain import equicorrelated, worst_dependence

__all__ = ["equicorrelated", "worst_dependence"]
