"""The table that a party fills in: the columns that its mandate needs, and the members as they stand."""

from typing import Any

from administration.ledger import blobs
from administration.marketdata.kinds.weights import WEIGHTS
from calculation.arrays import ONE_DAY
from calculation.mandate.review import GROUND, GROUND_REASON
from calculation.schedules import Rebalance
from governance.selection.family import Family


def template_for(family: Family, rebalance: Rebalance, corrects: bool = False) -> tuple[list[str], list[list[Any]]]:
    """A member's row starts from its last target and the scores that were last accepted for it.

    For a correction, the rows start from the weights and scores that are to be corrected.
    """
    mandate, standing, day = family.mandate, family.standing(rebalance), rebalance.selection_day
    targets = dict(standing.targets)
    if corrects:
        replaced = family.market(day, day).loads.last_snapshot(WEIGHTS, family.id, day).to_pylist()
        targets = dict.fromkeys(targets, 0.0) | {row["instrument"]: row["weight"] for row in replaced}
    columns = ["instrument", "weight", *(["group", *mandate.scoring.columns] if mandate.scoring else [])]
    if standing.pool is None and mandate.screens:
        columns = list(dict.fromkeys([*columns, *mandate.screen_columns, GROUND, GROUND_REASON]))
    known: dict[str, dict[str, Any]] = {}
    for earlier in reversed(family.in_force_before(day + ONE_DAY * corrects)[:7]):
        for verdict, row in zip(earlier.verdicts, blobs.fetch_table(earlier.rows).to_pylist(), strict=True):
            known.setdefault(verdict["instrument"], {}).update(
                (name, value) for name, value in row.items() if value is not None
            )
    # An exception is made afresh each time.
    own = {GROUND: None, GROUND_REASON: None}
    rows = [
        known.get(name, {}) | own | {"instrument": name, "weight": weight, "group": standing.groups.get(name)}
        for name, weight in sorted(targets.items())
    ]
    return columns, [[row.get(column) for column in columns] for row in rows]
