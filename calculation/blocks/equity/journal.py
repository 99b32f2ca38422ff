"""What a span did and why: its adjustments, selections and findings."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from calculation.arrays import Days, Floats, Texts, as_days, date_at
from calculation.details import REBALANCE
from calculation.span import Records, findings_table

_ADJUSTMENT_COLUMNS = ("instrument", "type", "price_before", "price_after", "shares_before", "shares_after")


@dataclass
class Journal:
    days: Days
    # For each day: the divisor before the open, after the open's actions, and after the close's rebalance.
    divisors: Floats = field(init=False)
    _adjustments: list[tuple] = field(default_factory=list)
    _selections: list[dict[str, np.ndarray]] = field(default_factory=list)
    _findings: list[tuple[date, str, str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.divisors = np.ones((len(self.days), 3))

    def adjusted(self, row: int, instrument: str, kind: str, *before_and_after: float) -> None:
        self._adjustments.append((row, instrument, kind, *before_and_after))

    def rebalanced(self, row: int) -> None:
        self.adjusted(row, "", REBALANCE, np.nan, np.nan, np.nan, np.nan)

    def selected(
        self, day: date, rebalance_day: date, names: Texts, ranks: Floats, chosen: np.ndarray, why: Texts
    ) -> None:
        days = {
            "date": as_days([day]).repeat(len(names)),
            "rebalance_date": as_days([rebalance_day]).repeat(len(names)),
        }
        self._selections.append(days | {"instrument": names, "selected": chosen, "rank": ranks, "reason": why})

    def found(self, day: date, instrument: str, check: str, message: str) -> None:
        self._findings.append((day, instrument, check, message))

    def adopt(self, earlier: "Journal", next_rebalance: date) -> None:
        """Record selections that were made again under new rules, on the first day of those rules."""
        day = date_at(self.days, 1)
        for each in earlier._selections:
            takes_effect = np.where(
                each["rebalance_date"] < self.days[1], as_days(next_rebalance), each["rebalance_date"]
            )
            self._selections.append(each | {"date": np.full_like(each["date"], day), "rebalance_date": takes_effect})
        self._findings += [(day, name, check, message) for _, name, check, message in earlier._findings]

    def records(self, payouts: tuple[np.ndarray, ...]) -> dict[str, Records]:
        """Return the tables of records. `payouts` are the adjustments that were made as arrays, in the same columns."""
        types = (np.intp, object, object, float, float, float, float)
        rows, *columns = (
            np.concatenate((paid, np.array([entry[position] for entry in self._adjustments], dtype=kind)))
            for position, (paid, kind) in enumerate(zip(payouts, types, strict=True))
        )
        order = np.argsort(rows, kind="stable")
        rows, adjustments = (
            rows[order],
            {name: each[order] for name, each in zip(_ADJUSTMENT_COLUMNS, columns, strict=True)},
        )
        at_close = (adjustments["instrument"] == "").astype(np.intp)
        divisors = {"divisor_before": self.divisors[rows, at_close], "divisor_after": self.divisors[rows, at_close + 1]}
        records = {"adjustments": {"date": self.days[rows], **adjustments, **divisors}} if len(rows) else {}
        if self._selections:
            records["selections"] = {
                name: np.concatenate([each[name] for each in self._selections]) for name in self._selections[0]
            }
        return records | findings_table(self._findings)
