"""The HTML report of an analysed table."""

from wfdrlib.publish.report._report import body as body
from wfdrlib.publish.report._report import page as page
