import os
from dataclasses import dataclass, fields

from calculation.errors import IndexLedgerError


@dataclass(frozen=True)
class Thresholds:
    """Each can be set by a variable such as INDEXLEDGER_CHECK_STUCK_CLOSES. `docs/checks.md` explains them."""

    jump_percent: float = 50
    split_tolerance_percent: float = 6
    stuck_closes: float = 5
    dividend_percent: float = 20
    pence_dividend_percent: float = 0.05
    dividend_repeat_days: float = 20
    fx_jump_percent: float = 15
    fx_cross_percent: float = 5
    stale_days: float = 7
    rate_jump_points: float = 5
    sources_percent: float = 0.1
    group_size: float = 10

    @classmethod
    def from_environment(cls) -> "Thresholds":
        values = {}
        for field in fields(cls):
            if text := os.environ.get(variable := f"INDEXLEDGER_CHECK_{field.name.upper()}"):
                if not text.replace(".", "", 1).isdecimal() or not float(text):
                    raise IndexLedgerError(f"{variable} is {text!r}; expected a number above 0")
                values[field.name] = float(text)
        return cls(**values)
