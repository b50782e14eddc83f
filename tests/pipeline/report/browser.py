"""Fixtures that open a report in Chromium."""

import shutil

import pytest

from tests.pipeline.report.synthetic import QUIET_BROWSER


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("Chromium is absent: install Debian's chromium package")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_BROWSER)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails on any console message, dialog or request for more."""
    page, trouble = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith(("file:", "blob:")) or trouble.append(r.url))

    def open_report(path, query="", width=1366):
        page.set_viewport_size({"width": width, "height": 768})
        page.goto(path.as_uri() + query)
        return page

    yield open_report
    page.close()
    assert trouble == []


def column(page, title, table="cells"):
    """The entries of one column, in the rows that are on show."""
    index = page.locator(f"#table-{table} th").all_text_contents().index(title) + 1
    rows = page.locator(f"#table-{table} tbody tr:not([hidden])")
    return rows.locator(f"td:nth-child({index})").all_text_contents()
