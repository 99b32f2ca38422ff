"""A mistyped instrument would make its action vanish without a sign, so each must be known."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from administration.marketdata.readers.columns import coded
from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import Reading


def require_known_instruments(
    readings: Sequence[Reading], known_elsewhere: Callable[[set[str]], Collection[str]] = lambda names: ()
) -> None:
    known = {""}
    for reading in readings:
        if reading.kind.makes_instruments_known:
            known.update(coded(reading.table["instrument"])[1])
    problems = []
    for reading in readings:
        if not reading.kind.needs_known_instruments:
            continue
        codes, names = coded(reading.table["instrument"])
        unknown = set(names) - known
        unknown -= set(known_elsewhere(unknown)) if unknown else set()
        for row in np.flatnonzero(
            np.isin(codes, [code for code, name in enumerate(names) if name in unknown])
        ).tolist():
            day = reading.table[reading.kind.date_column][row].as_py()
            cause = f"{names[codes[row]]} on {day} is an unknown instrument; list it in an instruments file first"
            problems.append(reading.problem(row, cause))
    if problems:
        raise BadDataError(problems)
