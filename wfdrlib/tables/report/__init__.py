"""The HTML report of an analysed table. Importing it loads matplotlib."""

from wfdrlib.tables.report._figures import figures as figures
from wfdrlib.tables.report._page import page as page
