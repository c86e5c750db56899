"""A forecast as one HTML file that needs nothing else, to print or to send on."""

import json
from base64 import b64encode
from collections.abc import Mapping
from functools import cache

import jinja2
from pydantic import JsonValue

from enrolcast_service.charts import wording
from enrolcast_service.charts.style import Spec
from enrolcast_service.contract.views import SVG, draw
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import CurvePoint, ForecastResponse
from enrolcast_service.recruitment.views.centres import flag_text, rate_text, status_counts
from enrolcast_service.recruitment.views.words import date_ranges, headline, trend_words

MOST_ROWS = 500


def render_report(request: TargetRequest, response: ForecastResponse, charts: Mapping[str, Spec]) -> str:
    centres = response.centres
    if len(centres) > MOST_ROWS:
        centres = sorted(centres, key=lambda centre: (not centre.checks.flags, -centre.enrolled))[:MOST_ROWS]
    widest = wording.bands(each.probability for each in response.completion.quantiles)[:1]

    def outlook(point: CurvePoint) -> str:
        at = {each.probability: each.value for each in point.quantiles}
        return f"{point.mean:,.0f}" + "".join(
            f" ({at[band.lower]:,} to {at[band.upper]:,})" for band in widest
        )

    return _template().render(
        request=request,
        forecast=response,
        headline=headline(response.completion, response.remaining, response.warnings),
        ranges=date_ranges(response.completion),
        trend=trend_words(response.trend),
        statuses=status_counts(response.centres),
        countries=sorted(response.countries, key=lambda country: -country.enrolled)[:MOST_ROWS],
        centres=centres,
        charts=charts,
        outlook=outlook,
        widest=widest,
    )


def _image(spec: Spec) -> str:
    """As an image, a chart cannot run anything or clash with another's ids."""
    return f"data:{SVG};base64,{b64encode(draw(spec, SVG)).decode()}"


def _plain(value: JsonValue) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return (
        value
        if isinstance(value, str)
        else "none"
        if value is None
        else json.dumps(value, ensure_ascii=False)
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("enrolcast_service.recruitment.views", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "date": wording.long_date,
        "level": wording.level,
        "printable": wording.printable,
        "number": "{:,.0f}".format,
        "image": _image,
        "plain": _plain,
        "rate": rate_text,
        "flags": flag_text,
    }
    return environment.get_template("report.html")
