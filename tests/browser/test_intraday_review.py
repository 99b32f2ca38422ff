from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from administration.intraday.latest import doubted_ticks, held_levels
from administration.intraday.ticks import receive
from administration.ledger.log import Act
from tests.support.books import load
from tests.support.browsing import follow, press
from tests.support.closing import launch
from tests.support.governing import dated
from tests.support.installation import eventually


def test_a_level_is_released_and_marked_as_erroneous_and_a_tick_is_confirmed(logged_in):
    page, now = logged_in, datetime.now(UTC)
    hours = 12 - now.hour  # A zone in which it is around noon, so that the session is open.
    zone, today = f"Etc/GMT{-hours:+}", (now + timedelta(hours=hours)).date()
    yesterday = today - timedelta(days=1)
    load(prices=dated([yesterday], A=[10]))
    timetable = f'{{ open = 06:00:00, close = 18:00:00, zone = "{zone}", interval_seconds = 5 }}'
    launch(hours=timetable, calendar='"daily"', start_date=yesterday)

    def trade(price):
        receive([{"instrument": "A", "time": datetime.now(UTC), "price": price, "date": today}], [], Act("feed"))

    trade(8.2)
    trade(7)
    eventually(lambda: held_levels() and doubted_ticks())
    page.goto("/admin/indices/test/intraday/")
    expect(page.locator("[data-value]")).to_contain_text("Held")
    follow(page, "Review it")
    page.get_by_label("Select test").check()
    page.get_by_label("Reason").first.fill("The fall is real")
    press(page, "Release the selected")
    eventually(lambda: not held_levels())

    follow(page, "Intraday checks")
    page.get_by_label("Select A").check()
    page.get_by_label("Reason").fill("Seen on the exchange")
    press(page, "Confirm the selected")
    page.goto("/admin/indices/test/intraday/")
    expect(page.locator("[data-value]")).to_contain_text("70.00 Live")

    follow(page, "Mark levels as erroneous")
    page.get_by_label("Reason").fill("The exchange cancelled the trade")
    press(page, "Mark as erroneous")
    expect(page.get_by_text("must not be used: The exchange cancelled the trade")).to_be_visible()
    expect(page.locator("#levels del")).to_have_text("70.00")
