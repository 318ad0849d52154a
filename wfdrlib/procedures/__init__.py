"""The procedures, one module or folder per paper. Their public names are exported by `wfdrlib`.

The inner names below are for the other packages of wfdrlib.
"""

from wfdrlib.procedures._folds import fold_kind as fold_kind
from wfdrlib.procedures._options import check_options as check_options
from wfdrlib.procedures._pi0 import storey_m0 as storey_m0
from wfdrlib.procedures._ranking import Ranking as Ranking
from wfdrlib.procedures._stepup import linear as linear
from wfdrlib.procedures._stepup import step_up_count as step_up_count
from wfdrlib.procedures.discover import looks_sorted as looks_sorted
