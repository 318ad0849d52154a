"""The data models, with a file for each paper, and what they share: `Draw` and its tests.

Users import them from `wfdrlib.experiments`, or from its module that has the paper's name.
"""

from wfdrlib.experiments.models._draw import Draw as Draw
from wfdrlib.experiments.models._draw import Study as Study
from wfdrlib.experiments.models._draw import give_stream as give_stream
from wfdrlib.experiments.models._draw import in_order_of as in_order_of
from wfdrlib.experiments.models._draw import protected as protected
from wfdrlib.experiments.models._gaussian import asking_for as asking_for
from wfdrlib.experiments.models._gaussian import gaussian_tests as gaussian_tests
from wfdrlib.experiments.models._other_tests import KINDS as KINDS
from wfdrlib.experiments.models._other_tests import OtherTests as OtherTests
