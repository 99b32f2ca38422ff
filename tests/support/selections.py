"""A small live Lloyd family: S01 to S24 at 4% each, and every stock at 100."""

from datetime import date

import pandas as pd

from administration.indices.definitions import defining
from administration.ingestion import intake
from administration.ledger.log import Act
from administration.marketdata.readers.options import Options
from calculation.definition.built_in import built_in_text
from governance.approvals import voting
from governance.selection import submitting
from governance.selection.checking import check, rebalance_for
from governance.selection.family import Family
from tests.support.books import OPERATOR, calculate, calculate_and_sign, load
from tests.support.candidates import SOUND
from tests.support.files import workbook
from tests.support.markets import reading

STOCKS = [f"S{number:02}" for number in range(1, 25)] + ["NEWCOMER", "OTHER"]
MEMBERS = STOCKS[:24]
MARCH, MARCH_REBALANCE = date(2024, 3, 1), date(2024, 3, 6)


def prices(first, last, **moved):
    rows = (f"{day:%F},{name},{moved.get(name, 100)}" for day in pd.bdate_range(first, last) for name in STOCKS)
    return "\n".join(["date,instrument,close", *rows])


def launch(variants=("lloyd-tr",), calculate=calculate):
    for index_id in variants:
        defining.define(built_in_text(index_id), OPERATOR)
    files = {
        "instruments": "instrument,currency,country\n" + "\n".join(f"{name},USD,US" for name in STOCKS),
        "withholding": "date,country,percent\n2020-01-01,US,30",
        "prices": prices("2024-02-06", "2024-02-29"),
        "weights": "date,instrument,weight\n" + "\n".join(f"2024-02-06,{name},0.04" for name in MEMBERS),
    }
    intake.load(intake.delivery_of([reading(*each) for each in files.items()], variants[0]), OPERATOR)
    calculate(*variants)
    for index_id in variants:
        defining.go_live(index_id, OPERATOR)


def trade(first, last, **moved):
    load(prices=prices(first, last, **moved))
    calculate_and_sign(*(index.id for index in Family.named("lloyd").indices))


def selection(**changes):
    """S01 leaves on its scores and NEWCOMER enters at 3.125%."""
    rows = {name: SOUND | {"group": "low", "weight": 0.04} for name in MEMBERS}
    rows["S01"] |= {"weight": 0, "margin_of_safety": -40}
    rows["NEWCOMER"] = SOUND | {"weight": 0.03125}
    rows |= {name: rows.get(name, SOUND | {"weight": 0}) | cells for name, cells in changes.items()}
    columns = ["weight", *SOUND]
    return workbook(
        Selection=[["instrument", *columns], *([name, *map(row.get, columns)] for name, row in rows.items())]
    )


def checked(content=None, day=MARCH, extraordinary_on=None):
    family = Family.named("lloyd")
    return check(family, rebalance_for(family, day, extraordinary_on), content or selection(), "march.xlsx", Options())


def submit(content=None, day=MARCH, extraordinary_on=None, reason=""):
    return submitting.submit(Family.named("lloyd"), checked(content, day, extraordinary_on), Act("submitter", reason))


def decide(submission, voter, approves=True):
    proposal = submitting.proposals_of(submission)[-1]
    voting.vote(proposal.position, proposal.version, approves, Act(voter, "Reviewed"))
    submission.refresh_from_db()
    return submission.status


def accepted(submission):
    decide(submission, "approver")
    decide(submission, "operations")
    return submission
