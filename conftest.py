"""Settings shared by the tests, the doctests and the notebook checks."""

import os

from hypothesis import settings

pytest_plugins = ["tests.lessons.rerun"]

os.environ["WFDR_PROGRESS"] = "0"  # a progress bar would break nbval's comparison
os.environ.pop("MPLBACKEND", None)  # so would any back end but the notebooks' inline one

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
