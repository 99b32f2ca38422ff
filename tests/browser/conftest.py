import os
import shutil

import pytest
from django.db import connection
from playwright.sync_api import expect, sync_playwright

from administration.accounts.models import User
from tests.support.people import PASSWORD


@pytest.fixture
def page(installation, monkeypatch):
    """Chromium on the login page of a real `indexledger serve`. A script error or an outside request fails the test."""
    chromium = os.environ.get("INDEXLEDGER_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH, and INDEXLEDGER_CHROMIUM is not set")
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop running.
    _, address = installation.serve()
    expect.set_options(timeout=45_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page, faults = browser.new_page(base_url=address, viewport={"width": 1400, "height": 900}), []
        page.on("dialog", lambda dialog: dialog.accept())
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(address) or faults.append(request.url))
        page.goto("/")
        yield page
        browser.close()
        connection.close()  # Inside the loop Django has another one, which nothing else would close.
    assert faults == []


@pytest.fixture
def logged_in(page):
    User.objects.create_superuser("operations", password=PASSWORD)
    page.get_by_label("Username").fill("operations")
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    return page
