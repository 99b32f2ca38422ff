"""Scoring a file with no ledger: the present groups are those that it states."""

from administration.marketdata.readers.problems import BadDataError
from administration.marketdata.readers.reading import Reading
from calculation.definition.schema import Definition
from calculation.errors import IndexLedgerError
from calculation.mandate.rows import Row, UnusableError, shown
from calculation.mandate.scoring import score


def scored(definition: Definition, reading: Reading) -> list[tuple[str, str, str]]:
    if not (mandate := definition.mandate) or not mandate.scoring:
        raise IndexLedgerError(f"{definition.id} has no scoring in its mandate")
    results, problems = [], []
    for number, cells in enumerate(reading.table.to_pylist()):
        try:
            ratio, group, _ = score(mandate.scoring, Row(mandate, cells), cells["group"])
            results.append((cells["instrument"], shown(ratio), group))
        except UnusableError as error:
            problems.append(reading.problem(number, str(error.breach)))
    if problems:
        raise BadDataError(problems)
    return results
