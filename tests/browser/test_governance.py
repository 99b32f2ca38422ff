from datetime import UTC, date, datetime, timedelta

import pytest
from playwright.sync_api import expect

from administration.ledger.models import Job
from governance.selection import deadlines
from tests.support.books import define, load
from tests.support.browsing import become, calculate_on_the_worker, follow, press
from tests.support.clock import ROOT, SETTINGS, set_clock
from tests.support.equities import INSTRUMENTS, equity
from tests.support.governing import NO_WAITING, dated, go_live, weekdays
from tests.support.installation import eventually
from tests.support.markets import decrement
from tests.support.people import committee_and_staff

DAYS = weekdays(2, 2)
TODAY = [date.today()] * (date.today().weekday() < 5)


@pytest.fixture
def wait_until(installation, tmp_path):
    """Moves the server's clock to the evening of a later day. It must be asked for before `page`, which starts that."""
    (file := tmp_path / "clock").write_text("0")
    installation.environment |= {
        "DJANGO_SETTINGS_MODULE": SETTINGS,
        "INDEXLEDGER_CLOCK": str(file),
        "PYTHONPATH": ROOT,
    }
    return lambda day: set_clock(file, f"{day} 18:01")


def launch(blocks=None, **files):
    committee_and_staff()
    top = {"start_date": DAYS[0], "policies": NO_WAITING}
    define(blocks=blocks, hours='{ close = 18:00:00, zone = "UTC" }', **top)
    load(prices=dated(DAYS, A=[100, 110]), **files)
    calculate_on_the_worker("test")
    go_live("test")
    return top


def take(page, step, **fields):
    follow(page, step)
    for label, value in fields.items():
        page.get_by_label(label.replace("_", " ")).first.fill(str(value))
    press(page, step)
    expect(page.get_by_text("It is recorded")).to_be_visible()


def approve_as(page, name):
    become(page, name)
    follow(page, "Approvals")
    page.locator("tbody a").first.click()
    page.get_by_label("Reason").fill("Reviewed")
    press(page, "Approve")
    expect(page.get_by_text("The proposal is approved")).to_be_visible()


def upload(page, file, text):
    file.write_text(text)
    follow(page, "Upload a file")
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Preview")
    press(page, "Load it")
    eventually(lambda: not Job.objects.filter(status__in=Job.UNFINISHED).exists())


def close_at(page, level):
    follow(page, "Indices", "A test index")
    press(page, "Publish now")
    expect(page.locator(".headline")).to_have_text(level)


def test_a_wrong_price_is_restated_with_its_dependant_and_a_notice(page, tmp_path):
    define("less", decrement('index = "test"'), name='"A decrement on it"', **launch())
    calculate_on_the_worker("less")
    go_live("less")
    become(page, "operations")
    upload(page, tmp_path / "prices.csv", dated(DAYS[1:], A=[110.2]))
    follow(page, "Compliance", "Correction of test and 1 more")
    expect(page.get_by_role("row", name=f"{DAYS[1]} 110.00 110.20 +18.18")).to_have_count(2)
    assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.datasets.map(d => d.data[0].y)") == [
        110,
        110.2,
    ]
    take(page, "Propose a decision", The_error="The vendor sent a stale close")
    approve_as(page, "second")

    become(page, "data-client")
    follow(page, "Indices", "A decrement on it")
    expect(page.locator(".headline")).to_have_text("110.20")
    follow(page, "Notices", "Restatement: A test index and 1 more")
    expect(page.get_by_text("The error: The vendor sent a stale close")).to_be_visible()


def test_a_change_of_methodology_from_its_proposal_to_its_first_level(wait_until, page, tmp_path):
    launch()
    become(page, "operations")
    follow(page, "Indices", "A test index", "Oversight", "Propose a change of methodology")
    source = page.get_by_label("Definition").input_value()
    page.get_by_label("Definition").fill(source.replace("amount = 0", "amount = 360"))
    page.get_by_label("Why").fill("To pay for the hedge")
    press(page, "Propose a change of methodology")
    expect(page.get_by_text("+amount = 360")).to_be_visible()
    take(page, "Open the consultation", What_users_are_asked="Is it too dear?")
    become(page, "data-client")
    follow(page, "Cases and consultations", "Change to the methodology")
    page.get_by_role("link", name="Comment", exact=True).click()
    page.get_by_label("Comment").fill("It is")
    press(page, "Comment")
    become(page, "operations")
    follow(page, "Compliance", "Change to the methodology")
    take(page, "Answer a comment", Answer="It is the market's price")
    take(page, "Put the change to the committee", Effective_date=DAYS[2], Reason="Consulted")
    approve_as(page, "committee-member")

    wait_until(DAYS[2])
    become(page, "operations")
    upload(page, tmp_path / "prices.csv", dated([*TODAY, DAYS[2]], A=[110, 110]))
    last_under_the_old_rules = max([DAYS[1], *TODAY])
    close_at(page, f"{110 - (DAYS[2] - last_under_the_old_rules).days}.00")  # A point for each day.


def test_six_misses_lead_to_a_termination(wait_until, page, tmp_path):
    friday = "first" if 8 <= DAYS[0].day <= 21 else "third"  # None of the days that it closes.
    blocks = equity(more=f'schedule = {{ day = "{friday} friday" }}')
    launch(blocks, instruments=INSTRUMENTS, weights=f"date,instrument,weight\n{DAYS[0]},A,1")
    deadlines.watch(datetime.now(UTC) + timedelta(days=200))
    become(page, "operations")
    follow(page, "Compliance", "Termination of test")
    expect(page.get_by_text("has missed 6 selections in a row").first).to_be_visible()
    take(page, "Open the consultation", What_users_are_asked="Does anybody still use it?")
    take(page, "Put the termination to the committee", Final_day=DAYS[2], Reason="Nobody does")
    approve_as(page, "committee-member")

    wait_until(DAYS[3])
    become(page, "operations")
    upload(page, tmp_path / "prices.csv", dated([*TODAY, *DAYS[2:]], A=[111] * len(TODAY) + [112, 115]))
    close_at(page, "112.00")
    expect(page.get_by_text("Terminated", exact=True)).to_be_visible()
    become(page, "compliance")
    follow(page, "Sign off Case")
    take(page, "Sign off", Comments="The procedure was followed")
