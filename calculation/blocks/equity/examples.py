"""Example definitions of the equity block, which between them use every selection step and weighting method."""

from calculation.selection.registry import STEP_TYPES
from calculation.weighting.registry import WEIGHTING_TYPES

_BLOCK = '[blocks.stocks]\ntype = "equity"\n'
_SCHEDULE = 'schedule = { day = "first wednesday", selection = { days_before = 3, counted_from = "actual" } }\n'
_STANDARD = 'formula = "standard"\nreturn_type = "net"\ndividends = "payer"\n'
_DIVISOR = 'formula = "divisor"\nreturn_type = "gross"\ndividends = "cash_pocket"\nfixing_day = "selection"\n'
_TOP_THREE = '{ method = "rank", by = "score", top = 3 }'


def definitions() -> list[str]:
    by_step = [
        _STANDARD + _selecting(step) + 'weighting = { method = "equal" }'
        for kind in STEP_TYPES
        for step in kind.examples()
    ]
    by_weighting = [
        _DIVISOR
        + "start_divisor = 1000\n" * (not kind.holds_one_share)
        + _selecting(_TOP_THREE) * (not kind.is_supplied)
        + f"weighting = {weighting}"
        for kind in WEIGHTING_TYPES
        for weighting in kind.examples()
    ]
    return [_BLOCK + _SCHEDULE + keys for keys in (*by_step, *by_weighting)]


def _selecting(step: str) -> str:
    return f'selection = {{ candidates = "universe", steps = [{step}] }}\n'
