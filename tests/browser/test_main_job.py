from playwright.sync_api import expect

from administration.indices.jobs import queue_calculations
from administration.ledger.queue import wait_for
from tests.support.books import define, load
from tests.support.markets import closes, decrement


def test_an_operator_uploads_a_file_and_sees_the_new_level(logged_in, tmp_path):
    page = logged_in
    define(blocks=decrement(amount=360))
    load(prices=closes(A=[10, 10]))
    wait_for(queue_calculations(["test"], "operations"))
    (file := tmp_path / "wednesday.csv").write_text(closes(3, A=[20]))

    page.get_by_role("link", name="Upload a file").click()
    page.get_by_label("File", exact=True).set_input_files(file)
    expect(page.get_by_label("Reason")).to_be_empty()
    page.get_by_label("Kind").select_option("prices")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_text("Nothing is stored yet")).to_be_visible()
    page.get_by_role("button", name="Load it").click()
    expect(page.get_by_text("through 2024-01-03")).to_be_visible()

    page.get_by_role("link", name="test", exact=True).click()
    expect(page.locator(".headline")).to_have_text("197.00")
    assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.datasets[0].data.at(-1).y") == 197
    page.get_by_role("link", name="2024-01-03").click()
    expect(page.get_by_role("link", name="wednesday.csv")).to_be_visible()
