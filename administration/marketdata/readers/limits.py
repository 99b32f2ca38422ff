"""Twenty years of 1,500 stocks are 7.5 million rows, or about 200 MB."""

from administration.marketdata.readers.problems import UnreadableError

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**31
ROWS = 40_000_000
COLUMNS = 16_384
CELLS = 200_000_000
MEMBERS = 10_000


def require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UnreadableError(f"it has more than the limit of {limit:,} {what}; split it")


def require_shape(rows: int, columns: int) -> None:
    require_within(rows, ROWS, "rows")
    require_within(columns, COLUMNS, "columns")
    require_within(rows * columns, CELLS, "cells")
