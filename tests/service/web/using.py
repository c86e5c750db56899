"""What a user does on the page, and what she then sees."""

import re

from playwright.sync_api import expect

KEY = "a-key-only-for-these-tests"
HEADLINE = re.compile(r"^Most likely \d+ \w+ 20\d\d; [\w ]+% chance of making the deadline$")


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def in_words(day):
    return f"{day.day} {day:%B %Y}"


def load_example(page, url):
    """Returns the request that the page made of /forecast, and the result."""
    page.goto(url)
    with page.expect_response("**/forecast") as exchange:
        page.get_by_role("button", name="Load the example").click()
    expect(region(page, "Forecast").get_by_role("heading")).to_have_text(HEADLINE)
    return exchange.value.request.post_data_json, exchange.value.json()


def choose_files(page, button="Choose files", **texts):
    """Each keyword is the name of a CSV file."""
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(
        [
            {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": text.encode()}
            for name, text in texts.items()
        ]
    )


def look_at_every_chart(part):
    """Opens each chart's tab within `part`; each must draw, and none may be refused."""
    tabs = part.locator("[aria-label=Charts] > [role=tab]")
    expect(tabs.first).to_be_attached()
    for at, tab in enumerate(tabs.all()):
        if at:
            tab.click()
        panel = part.locator("#" + tab.get_attribute("aria-controls"))
        expect(panel.locator("svg, [role=alert]")).to_be_visible()
        assert panel.get_by_role("alert").all_inner_texts() == []


def downloaded(page, button):
    with page.expect_download() as saving:
        button.click()
    return saving.value.path().read_bytes()


def column(table, at):
    return table.locator(f"tbody td:nth-child({at + 1})").all_inner_texts()
