"""The limits of size."""

LIMITS = {
    "bytes": 4 * 2**30,  # of text, after any compression is undone
    "bytes of unzipped workbook": 2**30,
    "bytes in one line": 2**20,
    "lines": 50_000_000,
    "cells": 1_000_000_000,
}


def check_limit(size: int, unit: str) -> None:
    if size > LIMITS[unit]:
        raise ValueError(
            f"the table is past the limit of {LIMITS[unit]:,} {unit}: "
            "keep only the columns that you need, or call wfdrlib on arrays from Python"
        )
