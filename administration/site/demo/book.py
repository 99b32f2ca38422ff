"""The demonstration book. Every step is safe to repeat, so an interrupted demo goes on where it stopped."""

import secrets

import pandas as pd
from django.conf import settings

from administration.indices import jobs
from administration.indices.definitions import defining
from administration.indices.models import Index
from administration.ingestion import intake
from administration.ledger.files import create_secret
from administration.ledger.log import Act
from administration.marketdata.kinds.registry import KINDS
from administration.marketdata.readers.reading import Reading, read
from administration.site.cli.progress import wait_and_report
from administration.site.cli.terminal import say
from administration.site.demo import cases, market, people, stocks
from calculation.definition.built_in import built_in_ids, built_in_text

ACCOUNT = "operations"
_MISTYPED = ("FTSE100-VT15-TR", pd.Timestamp(market.session_near("XLON", -10)))
_SLIPPED = ("FR12", pd.Timestamp(market.session_near("XPAR", -8)))
_GO_LIVE = ("franklin-lcv15-er", "us1500-pr", "us1500-ntr", "us1500-tr", "lloyd-pr", "lloyd-cntr", "lloyd-tr")


def seed() -> str:
    """Returns the password of the demo's accounts."""
    password = create_secret(settings.HOME / "password", secrets.token_urlsafe(12).encode()).decode()
    people.create_accounts(password)
    if not (seeded := settings.HOME / "seeded").exists():
        if not Index.objects.filter(stage=Index.Stage.LIVE).exists():
            say("Loading the synthetic market")
            _seed_book()
        say("Taking indices live, and opening cases")
        people.form_the_committee()
        for index in Index.objects.filter(id__in=_GO_LIVE, stage=Index.Stage.DRAFT):
            cases.launch(index.id)
        cases.seed()
        people.leave_work_waiting()
        seeded.touch()
    return password


def _seed_book() -> None:
    tables = stocks.tables()
    tables |= {kind: pd.concat([table, tables.get(kind)]) for kind, table in market.tables().items()}
    by_family = {"universe": "france-transition-ar", "weights": "lloyd-tr"}
    prices = tables["prices"]
    mistyped = (prices["instrument"] == _MISTYPED[0]) & (prices["date"] == _MISTYPED[1])
    correction = prices[mistyped]
    prices["close"] = prices["close"].mask(mistyped, (prices["close"] * 1.03).round(4))

    # One fault is left in, so that there is a finding to decide.
    slipped = (prices["instrument"] == _SLIPPED[0]) & (prices["date"] == _SLIPPED[1])
    prices["close"] = prices["close"].mask(slipped, (prices["close"] * 10).round(3))

    for index_id in built_in_ids():
        defining.define(str(built_in_text(index_id)), Act(ACCOUNT, "Demonstration book"))
    for kind in (kind for kind in KINDS if kind in tables):
        reading = _reading(kind, tables[kind], f"{kind}.csv")
        intake.load(intake.delivery_of([reading], by_family.get(kind)), Act(ACCOUNT, "Synthetic history"))
    wait_and_report(jobs.queue_calculations(built_in_ids(), ACCOUNT), list_outcomes=False)

    mended = [_reading("prices", correction, "corrected-close.csv")]
    _, queued = intake.load(intake.delivery_of(mended), Act(ACCOUNT, "The vendor corrected one close"), calculate=True)
    wait_and_report(queued, list_outcomes=False)


def _reading(kind: str, table: pd.DataFrame, file: str) -> Reading:
    return read(KINDS[kind], table.to_csv(index=False).encode(), file)
