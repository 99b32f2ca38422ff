"""Where files come from: each source's rank, and the choices that were saved for reading its files."""

import re
from typing import Any

from administration.ledger.errors import NotFoundError
from administration.ledger.log import Act, append, writing
from administration.marketdata import choices
from administration.marketdata.events import SourceConfigured
from administration.marketdata.kinds.registry import kind_named
from administration.marketdata.models import Source
from administration.marketdata.readers.options import Options
from calculation.definition.fields import ID_PATTERN
from calculation.errors import IndexLedgerError

MAX_PRIORITY = 1000


def source_named(name: str | None) -> Source | None:
    if name and not Source.objects.filter(name=name).exists():
        raise NotFoundError(
            f"There is no source {name}; add it with `indexledger source {name}`, or on the Sources page"
        )
    return Source.objects.get(name=name) if name else None


def options_for(source: Source | None, given: Options) -> Options:
    return given.over(source.options) if source else given


def configure(name: str, act: Act, options: Options | None = None, **settings: Any) -> Source:
    """Add a source or change it. What is not given, of `options`, `priority`, `kind` and `index`, stays as it is."""
    if not re.fullmatch(ID_PATTERN, name):
        raise IndexLedgerError(
            f"{name!r} cannot name a source; use lower-case letters, digits, hyphens and underscores"
        )
    given = {key: value for key, value in settings.items() if value is not None}
    if given.get("kind"):
        given["kind"] = kind_named(given["kind"]).name
    if options is not None:  # A date belongs to one file.
        given["options"] = {key: value for key, value in options.given().items() if key != "date"}
    with writing():
        present = Source.objects.filter(name=name).values(*SourceConfigured.model_fields).first()
        wanted = (present or {"name": name, "priority": 0, "kind": "", "index": "", "options": {}}) | given
        if wanted != present:
            event = append(SourceConfigured(**wanted), act, subject=name)
            if (before := present["priority"] if present else 0) != wanted["priority"]:
                choices.record_rank(event, name, before, wanted["priority"], act)
    return Source.objects.get(name=name)
