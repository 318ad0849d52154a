"""What the notebooks' exercises use: a cell that is safe to work in, and a check of one's own code.

Importing this in a Jupyter kernel also makes every cell with the tag `exercise` a `sandbox`.
"""

from wfdrlib.lessons._check import check, small_study
from wfdrlib.lessons._sandbox import protect_tagged_cells, sandbox
from wfdrlib.lessons._show import show, show_shipped

__all__ = ["check", "sandbox", "show", "show_shipped", "small_study"]

protect_tagged_cells()
