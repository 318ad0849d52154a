"""The book: lessons, scorecard, manual and reference as pages that work from disk.

`_sources` gathers what goes into it, `_lessons` prepares each notebook, and Sphinx builds the
pages, with the settings of `conf.py` and the changes of `_extension`.
"""

from wfdrlib.publish.book._build import build

__all__ = ["build"]
