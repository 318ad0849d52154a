"""The HTML report of an analysed table."""
