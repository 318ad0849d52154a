"""From results to what people read: executed notebooks, the book, and the report of a table."""

from wfdrlib.publish._check import departures as departures
from wfdrlib.publish._check import keep_checksums as keep_checksums
