"""The HTML report of an analysed table."""

from wfdrlib.publish.report._body import body as body
from wfdrlib.publish.report._top import page as page
