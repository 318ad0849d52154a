"""AdaPT: Lei and Fithian (2018), JRSS B 80:649."""

from wfdrlib.procedures.lei_fithian._procedure import adapt

__all__ = ["adapt"]
