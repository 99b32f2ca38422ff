from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from administration.closing.models import Close
from administration.indices.models import Index
from administration.intraday.ticks import receive
from administration.publication.models import FileIssue
from tests.support.books import OPERATOR, load
from tests.support.browsing import follow
from tests.support.closing import launch
from tests.support.governing import dated
from tests.support.installation import eventually


def test_a_close_is_signed_off_from_the_keyboard_and_the_next_day_trades_without_a_reload(logged_in):
    page, now = logged_in, datetime.now(UTC)
    hours = 12 - now.hour  # A zone in which it is around noon, so that the session is open.
    zone, today = f"Etc/GMT{-hours:+}", (now + timedelta(hours=hours)).date()
    days = [today - timedelta(days=back) for back in (2, 1)]
    load(prices=dated(days[:1], A=[10]))
    timetable = f'{{ open = 06:00:00, close = 18:00:00, zone = "{zone}", interval_seconds = 5 }}'
    launch(standing=False, hours=timetable, calendar='"daily"', start_date=days[0])
    load(prices=dated(days[1:], A=[11]))

    eventually(lambda: Close.objects.filter(status="to sign off").exists())
    follow(page, "Today", "Review and sign off")
    expect(page.get_by_text("110.00")).to_be_visible()
    page.get_by_label("Remark").press("Enter")
    eventually(lambda: Index.named("test").last_level == "110.00")

    page.keyboard.press("/")
    page.keyboard.type("a test\n")
    follow(page, "test")
    page.evaluate("window.unreloaded = true")
    receive([{"instrument": "A", "time": datetime.now(UTC), "price": 12.1, "date": today}], [], OPERATOR)
    expect(page.locator("[data-value]")).to_contain_text("121.00 Live")
    assert page.evaluate("window.unreloaded")
    eventually(lambda: FileIssue.objects.exists())
