"""Correlated studies with known truth, and the reader of a matrix from which to take the noise."""

from wfdrlib.experiments._own_data import read_matrix
from wfdrlib.experiments.models.real_noise import RealNoise, linked_blocks, smooth_noise

__all__ = ["RealNoise", "linked_blocks", "read_matrix", "smooth_noise"]
