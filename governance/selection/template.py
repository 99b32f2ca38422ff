"""The table that a party fills in: the columns that its mandate needs, and the members as they stand."""

from typing import Any

from administration.ledger import blobs
from calculation.mandate.review import GROUND, GROUND_REASON
from calculation.schedules import Rebalance
from governance.selection.family import Family


def template_for(family: Family, rebalance: Rebalance) -> tuple[list[str], list[list[Any]]]:
    """A member's row starts from its last target and the scores that were last accepted for it."""
    mandate, standing = family.mandate, family.standing(rebalance)
    columns = ["instrument", "weight", *(["group", *mandate.scoring.columns] if mandate.scoring else [])]
    if standing.pool is None and mandate.screens:
        columns = list(dict.fromkeys([*columns, *mandate.screen_columns, GROUND, GROUND_REASON]))
    known: dict[str, dict[str, Any]] = {}
    for earlier in reversed(family.in_force_before(rebalance.selection_day)[:7]):
        for verdict, row in zip(earlier.verdicts, blobs.fetch_table(earlier.rows).to_pylist(), strict=True):
            known.setdefault(verdict["instrument"], {}).update(
                (name, value) for name, value in row.items() if value is not None
            )
    # An exception is made afresh each time.
    own = {GROUND: None, GROUND_REASON: None}
    rows = [
        known.get(name, {}) | own | {"instrument": name, "weight": weight, "group": standing.groups.get(name)}
        for name, weight in sorted(standing.targets.items())
    ]
    return columns, [[row.get(column) for column in columns] for row in rows]
