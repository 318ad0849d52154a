"""Run notebooks with papermill, and keep their outputs and records."""

from wfdrlib.publish.run._cells import parameters as parameters
from wfdrlib.publish.run._notebooks import copy as copy
from wfdrlib.publish.run._notebooks import select as select
from wfdrlib.publish.run._plan import make_plan as make_plan
from wfdrlib.publish.run._plan import read as read
from wfdrlib.publish.run._plan import require_jupyter as require_jupyter
from wfdrlib.publish.run._reproduce import Reproduction as Reproduction
from wfdrlib.publish.run._reproduce import reproduce as reproduce
