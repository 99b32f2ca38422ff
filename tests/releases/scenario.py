"""A few days in which every type of event happens."""

from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from administration.accounts import managing
from administration.closing.signing import set_standing_approval, sign_off
from administration.indices.events import EngineCompared
from administration.indices.models import Index
from administration.ingestion import inbox, intake
from administration.intraday.cycle import CycleRunner
from administration.intraday.record import record_cycles
from administration.intraday.ticks import receive
from administration.ledger.checkpoints import rotate_key
from administration.ledger.log import Act, append
from administration.marketdata import entries, sources
from administration.marketdata.models import Finding
from calculation.engine import ENGINE_VERSION
from governance.approvals import committees
from governance.lifecycle.going_live import propose_going_live
from governance.selection import deadlines, submitting
from governance.selection.family import Family
from tests.support import selections
from tests.support.books import OPERATOR, approve_choices, calculate, calculate_and_sign, define, load, work_off
from tests.support.closing import beat, close_of, launch
from tests.support.equities import INSTRUMENTS, equity, weights
from tests.support.governing import NO_WAITING, STATEMENT, approve, decide, last_case, take
from tests.support.markets import closes, decrement, jan
from tests.support.people import INSTALLER, account, committee_and_staff


def _at(moment):
    timezone.now = lambda: datetime.fromisoformat(f"2024-{moment}").replace(tzinfo=UTC)


def play():
    _at("01-01 18:00")
    committee_and_staff()
    for role in ("submitter", "approver"):
        account(role, family="lloyd")
    managing.grant("second", "compliance", "", INSTALLER)
    managing.revoke("second", "compliance", "", INSTALLER)
    conflict = committees.declare_conflict("lloyd", Act("committee-member", "Shares"))
    committees.end_conflict(conflict.position, Act("compliance", "Sold"))
    _the_data()
    _a_live_index()
    rotate_key(OPERATOR)
    _its_later_life()
    _a_selection_party()
    for scene in sorted(Path(__file__).with_name("scenes").glob("*.py")):
        import_module(f"tests.releases.scenes.{scene.stem}").play()


def _the_data():
    sources.configure("vendor", OPERATOR, priority=1)
    define("test", equity())
    load(instruments=INSTRUMENTS, prices=closes(A=[10], B=[20], C=[5]), weights=weights(d1="A .5 B .5"))
    intake.withdraw(load(prices=closes(K=[1])), OPERATOR)
    dividend = {"ex_date": jan(3), "instrument": "A", "type": "dividend", "amount": 0.2}
    split = {"ex_date": jan(9), "instrument": "B", "type": "split", "new": 2, "old": 1}
    for entry in (
        lambda: entries.announcement(dividend),
        lambda: entries.amendment(entries.key_of(dividend), dividend | {"amount": 0.25}),
        lambda: entries.announcement(split),
        lambda: entries.cancellation(entries.key_of(split)),
        lambda: entries.closure("XPAR", jan(10)),
    ):
        intake.enter(entry(), OPERATOR)
    intake.enter(entries.extraordinary_rebalance(jan(22), jan(23)), OPERATOR, "test")
    settings.INBOX_QUIET_SECONDS = 0
    settings.INBOX.mkdir()
    (settings.INBOX / "prices.csv").write_text("date,instrument,close\n2024-01-01,A,none\n")
    inbox.take_deliveries()


def _a_live_index():
    launch("test", equity(), standing=False)
    define("above", decrement('index = "test"', amount=36), policies=NO_WAITING)
    calculate("above")
    history = SimpleUploadedFile("history.csv", b"date,close\n2024-01-01,100.10\n")
    take("import-history", "above", file=history)
    take("statement", "above", **STATEMENT)
    for _ in range(2):
        propose_going_live("above", jan(2), OPERATOR)
    approve()
    take("make-public", "test")
    beat()
    _at("01-02 10:00")
    receive([{"instrument": "A", "time": timezone.now(), "price": 10.5}], [], OPERATOR)
    CycleRunner().run_cycle(timezone.now())
    record_cycles()
    _at("01-02 17:30")
    load(prices=closes(2, A=[110], B=[21], C=[50]))
    intake.decide(Finding.objects.get(instrument="A").id, "replaced", OPERATOR, 11)
    intake.decide(Finding.objects.get(instrument="C").id, "disregarded", OPERATOR)
    approve_choices()
    beat()
    sign_off("test", close_of().state, OPERATOR)
    work_off(files=True)
    calculate("above")
    set_standing_approval("test", True, OPERATOR)
    append(EngineCompared(index="test", earlier_version=1, engine_version=ENGINE_VERSION), OPERATOR, "test")


def _its_later_life():
    load(prices=closes(2, B=[21.1]))
    take("remark", last_case())
    decide("restate")
    source = Index.named("above").current_definition.source.replace("amount = 36", "amount = 72")
    take("change", "above", definition=source, is_material=False)
    take("put-change", last_case(), effective_date=jan(3))
    approve()
    take("declare", what="halt", code="B", since=jan(3))
    take("withhold", last_case(), index="test", day=jan(4))
    approve()
    load(prices=closes(3, A=[11.2, 11.3], B=[21.2, 21.3]))
    _at("01-04 18:00")
    beat(files=True)
    calculate_and_sign("above")
    take("terminate", "above")
    take("consult", last_case())
    take("put-termination", last_case(), final_day=jan(4))
    approve()


def _a_selection_party():
    _at("02-29 12:00")
    selections.launch()
    deadlines.watch(datetime(2024, 3, 1, 12, tzinfo=UTC))
    submission = selections.accepted(selections.submit())
    submitting.send_message(submission, "As agreed", Act("submitter"))
    _at("03-04 23:59")
    selections.trade(selections.MARCH, "2024-03-04")
    submitting.announce(submission.position, OPERATOR)
    deadlines.record_list_review(Family.named("lloyd"), "emerging_markets", OPERATOR)
    deadlines.watch(datetime(2024, 9, 20, tzinfo=UTC))
    work_off()
