"""The pipeline of filters and rankings. It gives a reason for every candidate, in or out."""

import unicodedata
from collections.abc import Collection, Mapping
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from calculation.arrays import Flags, Floats, Positions, Texts
from calculation.definition.equity import Filter, Rank, Selection
from calculation.equity.candidates import Candidates

_BOUNDS = {"at_least": np.greater_equal, "above": np.greater, "at_most": np.less_equal, "below": np.less}


class Outcome(NamedTuple):
    chosen: Positions  # among the candidates, best first
    ranks: Floats  # in the last ranking that each reached
    reasons: Texts


def select(selection: Selection, candidates: Candidates, members: Collection[str], left: Mapping[str, date]) -> Outcome:
    names = candidates.names
    reasons, ranks = np.full(len(names), "Passed every step", dtype=object), np.full(len(names), np.nan)
    gone = np.array([name in left for name in names.tolist()], dtype=bool)
    reasons[gone] = [f"Left the market on {left[name]}" for name in names[gone]]
    running = np.flatnonzero(~gone)
    for step in selection.steps:
        if isinstance(step, Filter):
            running = _filter(step, candidates, running, reasons)
        else:
            running = _rank(step, candidates, running, members, reasons, ranks)
    return Outcome(running, ranks, reasons)


def _filter(step: Filter, candidates: Candidates, running: Positions, reasons: Texts) -> Positions:
    for test, words in (("one_of", step.one_of), ("none_of", step.none_of)):
        if words:
            wanted, texts = set(map(_plain, words)), candidates.texts(step.column, running)
            matching = np.array([not wanted.isdisjoint(map(_plain, text.split("|"))) for text in texts], dtype=bool)
            passed = matching if test == "one_of" else ~matching
            verdict = f"not {' or '.join(words)}" if test == "one_of" else "which is excluded"
            reasons[running[~passed]] = [
                f"{step.column} is {texts[row] or 'empty'}, {verdict}" for row in np.flatnonzero(~passed)
            ]
            running = running[passed]
    for test, compare in _BOUNDS.items():
        if (bound := getattr(step, test)) is not None:
            values = candidates.numbers(step.column, running)
            passed = compare(values, bound)
            reasons[running[~passed]] = [
                f"No {step.column}"
                if np.isnan(value)
                else f"{step.column} is {value:g}, not {test.replace('_', ' ')} {bound:g}"
                for value in values[~passed]
            ]
            running = running[passed]
    return running


@lru_cache(maxsize=4096)
def _plain(word: str) -> str:
    """So that "Tar_Sands." is not let through for its spelling."""
    return " ".join(unicodedata.normalize("NFKC", word).casefold().replace("_", " ").replace("-", " ").split()).rstrip(
        "."
    )


def _rank(
    step: Rank, candidates: Candidates, running: Positions, members: Collection[str], reasons: Texts, ranks: Floats
) -> Positions:
    values = candidates.numbers(step.by, running)
    reasons[running[np.isnan(values)]], ranks[running] = f"No {step.by}", np.nan
    running, values = running[~np.isnan(values)], values[~np.isnan(values)]
    keys = [values, *(candidates.numbers(order.by, running) for order in step.tie_breaks)]
    signs = [-1 if order.order == "descending" else 1 for order in (step, *step.tie_breaks)]
    # The last tie-break is the identifier, so that the order of a file never decides. A missing value sorts last.
    by_name = np.argsort(np.argsort(candidates.names[running]))
    order = np.lexsort([by_name, *reversed([sign * key for sign, key in zip(signs, keys, strict=True)])])
    running, values = running[order], values[order]
    ranks[running] = places = np.arange(1, len(running) + 1)

    top = step.top or len(running)
    taken = _with_buffer(step, top, np.array([name in members for name in candidates.names[running]], dtype=bool))
    verdicts = {
        (True, True): f", within the top {top}" if step.top else "",
        (False, False): f", outside the top {top}",
        (True, False): ", kept as a member within the buffer",
        (False, True): ", displaced by a member within the buffer",
    }
    reasons[running] = [
        f"Ranked {place} by {step.by} ({value:g}){verdicts[is_in, place <= top]}"
        for place, value, is_in in zip(places.tolist(), values.tolist(), taken.tolist(), strict=True)
    ]
    return running[taken]


def _with_buffer(step: Rank, top: int, is_member: Flags) -> Flags:
    """First those within `enter_within`, then members within `stay_within`, then the best of the rest."""
    places = np.arange(1, len(is_member) + 1)
    if step.buffer is None:
        return places <= top
    priority = np.select(
        [places <= step.buffer.enter_within, is_member & (places <= step.buffer.stay_within)], [0, 1], 2
    )
    return np.isin(places, places[np.argsort(priority, kind="stable")[:top]])
