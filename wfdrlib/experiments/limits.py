"""Durand's (2019) grouped Gaussian model: its best weights, and its limits as m grows."""

from wfdrlib.experiments.models.limits import GroupModel, Limit, critical_alpha

__all__ = ["GroupModel", "Limit", "critical_alpha"]
