from administration.indices.jobs import queue_calculations
from administration.ledger.queue import wait_for
from tests.support.people import PASSWORD


def become(page, name):
    page.context.clear_cookies()
    page.goto("/")
    page.get_by_label("Username").fill(name)
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()


def press(page, button):
    page.get_by_role("button", name=button, exact=True).click()


def follow(page, *links):
    for name in links:
        page.get_by_role("link", name=name).first.click()


def calculate_on_the_worker(*index_ids):
    wait_for(queue_calculations(index_ids, "operations"))
