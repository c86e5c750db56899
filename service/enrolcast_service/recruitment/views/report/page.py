"""A report as one HTML file that needs nothing else, to print or to send on."""

from base64 import b64encode
from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from enrolcast_service.charts.style import Spec
from enrolcast_service.charts.wording import level, long_date, percent, printable, short_date
from enrolcast_service.contract.views import SVG, draw
from enrolcast_service.recruitment.views.report.blocks import Column, Kind, Report, Value

if TYPE_CHECKING:
    import jinja2

_NUMBERS: dict[Kind, str] = {"count": ",.0f", "change": "+,.0f", "mean": ",.1f", "rate": ",.2f"}


def page(report: Report) -> str:
    return _template().render(report=report)


def _shown(value: Value, column: Column) -> str:
    if isinstance(value, tuple):
        first, last = (_shown(end, column) for end in value)
        if value[1] is None:
            return first if value[0] is None else f"{first} or {'later' if column.kind == 'date' else 'more'}"
        return first if first == last else f"{first} to {last}"
    if value is None:
        return "" if column.kind in ("text", "prose") else "–"
    if isinstance(value, date):
        return short_date(value)
    if isinstance(value, str):
        return printable(value)
    if column.kind in ("chance", "level"):
        return percent(value) if column.kind == "chance" else level(value)
    text = format(value, _NUMBERS.get(column.kind, ",.4g"))
    return "0" if text in ("+0", "-0") else text.replace("-", "−")


def _image(spec: Spec) -> str:
    """As an image, a chart cannot run anything or clash with another's ids."""
    return f"data:{SVG};base64,{b64encode(draw(spec, SVG)).decode()}"


@cache
def _template() -> "jinja2.Template":
    import jinja2  # Most callers never ask for a report.

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("enrolcast_service.recruitment.views.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "date": long_date,
        "printable": printable,
        "shown": _shown,
        "image": _image,
        "kind": lambda block: type(block).__name__,
    }
    return environment.get_template("page.html")
