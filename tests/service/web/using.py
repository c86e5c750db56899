"""What a user does on the page, and what she then sees."""

import re
from datetime import date

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

KEY = "a-key-only-for-these-tests"
HEADLINE = re.compile(r"^Most likely \d+ \w+ 20\d\d; [\w ]+% chance of making the deadline$")
# A field's name, a route, or a value that only a program knows.
FOR_PROGRAMS = re.compile(r"`|\b[a-z]+_[a-z_]+\b|(?<![^\s(])/[a-z]|\b(null|undefined|NaN|false)\b|\[object")


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def button(part, name):
    return part.get_by_role("button", name=name, exact=True)


def in_words(day):
    day = date.fromisoformat(str(day))
    return f"{day.day} {day:%B %Y}"


def in_short(day):
    day = date.fromisoformat(str(day))
    return f"{day.day} {day:%b %Y}"


def headline(page):
    return region(page, "Forecast").get_by_role("heading")


def settle(page):
    """Waits until nothing is being asked or drawn."""
    expect(page.locator("[aria-busy]")).to_have_count(0)


def answer_to(page, route, act):
    """Does `act`, and returns the first request that the page then makes of the route, and its result."""

    def is_it(response):
        return response.url.endswith(route) and response.request.headers["accept"] == "application/json"

    settle(page)
    with page.expect_response(is_it) as exchange:
        act()
    assert exchange.value.status == 200, exchange.value.text()
    return exchange.value.request.post_data_json, exchange.value.json()


def load_example(page, url):
    """Returns the request that the page made of /forecast, and the result."""
    page.goto(url)
    asked = answer_to(page, "/forecast", button(page, "Load the example").click)
    expect(headline(page)).to_have_text(HEADLINE)
    return asked


def choose_files(page, label, files):
    """`files` maps each name to its text."""
    with page.expect_file_chooser() as chooser:
        button(page, label).click()
    chooser.value.set_files(
        [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
    )


def fill_in(part, values):
    for label, value in values.items():
        control = part.get_by_label(label, exact=True).filter(visible=True)
        is_menu = control.evaluate("node => node.tagName") == "SELECT"
        control.select_option(label=value) if is_menu else control.fill(str(value))


def _assert_none(faults):
    assert not faults, faults


def look_at_every_chart(part):
    """Opens each chart's tab within `part`; each must draw, with no text cut off, and none may be refused."""
    tabs = part.locator("[aria-label=Charts] > [role=tab]")
    expect(tabs.first).to_be_attached()
    for tab in tabs.all():
        if tab.get_attribute("aria-selected") == "false":
            tab.click()
        panel = part.locator("#" + tab.get_attribute("aria-controls"))
        expect(panel.locator("svg, [role=alert]")).to_be_visible()
        _assert_none(panel.get_by_role("alert").all_inner_texts() or panel.locator("svg").evaluate(_CLIPPED))


_CLIPPED = """svg => {
  const frame = svg.getBoundingClientRect();
  const isOut = ({ left, right, top, bottom }) =>
    left < frame.left - 2 || right > frame.right + 2 || top < frame.top - 2 || bottom > frame.bottom + 2;
  const shown = [...svg.querySelectorAll("text")].filter((text) => text.getAttribute("opacity") !== "0");
  const clipped = shown.filter((text) => text.textContent && isOut(text.getBoundingClientRect()));
  return clipped.map((text) => text.textContent);
}"""


def unfold_everything(page):
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    settle(page)


def assert_fit_to_use(page):
    """Nothing that shows is for programs or wider than the screen, and axe-core finds nothing serious."""
    settle(page)
    _assert_none(list(filter(FOR_PROGRAMS.search, page.locator("main").inner_text().splitlines())))
    too_wide = """() => [...document.querySelectorAll("html, .scroller, .rows")]
      .filter((each) => each.checkVisibility() && each.scrollWidth > each.clientWidth + 1)
      .map((each) => each.ariaLabel ?? each.tagName)"""
    _assert_none(page.evaluate(too_wide))
    found = Axe().run(page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    _assert_none({each["id"]: [node["html"][:200] for node in each["nodes"][:3]] for each in serious})


def downloaded(page, control):
    """Returns the file's name and its bytes."""
    with page.expect_download() as saving:
        control.click()
    return saving.value.suggested_filename, saving.value.path().read_bytes()


def column(table, heading):
    """Each cell's figure, without the note under it."""
    cells = table.locator(f'td[data-label="{heading}"]')
    return cells.evaluate_all("cells => cells.map((cell) => cell.firstChild?.textContent ?? '')")
