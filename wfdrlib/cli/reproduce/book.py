"""A released import path of the book's builder."""

from wfdrlib.publish.book import build

__all__ = ["build"]
