"""The forms that a result can take besides JSON, chosen by `Accept` and `?view=`."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import mimeparse
from pydantic import BaseModel

from enrolcast_service.charts.fonts import register_fonts
from enrolcast_service.charts.style import Spec
from enrolcast_service.charts.tables import Table
from enrolcast_service.contract.problems import Problem

JSON = "application/json"
VEGA_LITE = "application/vnd.vegalite+json"
SVG = "image/svg+xml"
PNG = "image/png"
CSV = "text/csv"
HTML = "text/html"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_DEFINITION = re.compile(r'(<\w+ id="|<\w+ [^<>]*?="url\(#)((?:clip|gradient_)\d+)')


@dataclass(frozen=True)
class Format:
    media_type: str = JSON
    view: str = ""


@dataclass(frozen=True)
class Rendered:
    body: bytes
    media_type: str

    @property
    def headers(self) -> dict[str, str]:
        headers = {"Vary": "Accept", "X-Content-Type-Options": "nosniff"}
        if self.media_type in (SVG, HTML):
            headers["Content-Security-Policy"] = (
                "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
            )
        return headers


@dataclass(frozen=True)
class Views:
    """An operation's charts, tables, report and workbook, each a function of (request, response).

    The first chart and the first table are the defaults.
    """

    charts: Mapping[str, Callable[[Any, Any], Spec]] = field(default_factory=dict)
    tables: Mapping[str, Callable[[Any, Any], Table]] = field(default_factory=dict)
    report: Callable[[Any, Any], str] | None = None
    workbook: Callable[[Any, Any], bytes] | None = None

    def media_types(self) -> list[str]:
        return [
            JSON,
            *([SVG, PNG, VEGA_LITE] if self.charts else []),
            *([CSV] if self.tables else []),
            *([HTML] if self.report else []),
            *([XLSX] if self.workbook else []),
        ]

    def negotiate(self, accept: str | None, view: str | None) -> Format:
        offered = self.media_types()
        accept = None if accept and _is_stock_list(accept) else accept
        try:
            # Among equals, mimeparse takes the last.
            media_type = mimeparse.best_match(offered[::-1], accept.lower()) if accept else JSON
        except ValueError:
            media_type = ""
        if not media_type:
            raise Problem(406, f"This route answers with {', '.join(offered)}. Name one in `Accept`.")
        names = self._names(media_type)
        if view is not None and view not in names:
            raise Problem(422, f"`view` must be one of: {', '.join(names) or 'none, on this route'}.")
        return Format(media_type, view or next(iter(names), ""))

    def _names(self, media_type: str) -> list[str]:
        if media_type in (JSON, HTML, XLSX):
            return list(dict.fromkeys([*self.charts, *self.tables]))
        return list(self.tables if media_type == CSV else self.charts)

    def render(self, wanted: Format, request: BaseModel | None, response: BaseModel) -> Rendered:
        if wanted.media_type == JSON:
            body = response.model_dump_json().encode()
        elif wanted.media_type == CSV:
            body = self.tables[wanted.view](request, response).csv()
        elif wanted.media_type == HTML and self.report:
            body = self.report(request, response).encode()
        elif wanted.media_type == XLSX and self.workbook:
            body = self.workbook(request, response)
        else:
            body = draw(self.charts[wanted.view](request, response), wanted.media_type)
        return Rendered(body, wanted.media_type)

    def openapi_content(self) -> dict[str, Any]:
        kinds = {VEGA_LITE: {"type": "object"}} | {
            name: {"type": "string", "contentMediaType": name} for name in (PNG, XLSX)
        }
        return {name: {"schema": kinds.get(name, {"type": "string"})} for name in self.media_types()[1:]}

    def openapi_parameters(self) -> list[dict[str, Any]]:
        offers = [
            f"{kind}: {', '.join(names)}."
            for kind, names in (("Charts", self.charts), ("Tables", self.tables))
            if names
        ]
        description = (
            f"What to show when `Accept` asks for a chart or CSV; the first by default. {' '.join(offers)}"
        )
        schema = {"type": "string", "enum": self._names(JSON)}
        return (
            [{"name": "view", "in": "query", "description": description, "schema": schema}] if offers else []
        )


def _is_stock_list(accept: str) -> bool:
    """Whether this is what Java or a browser sends unbidden: HTML among other types, or else anything."""
    ranges = [item.replace(" ", "") for item in accept.lower().split(",")]
    named = {item.partition(";")[0] for item in ranges if item}
    refuses_some = any(re.search(r";q=0(\.0*)?$", item) for item in ranges)
    return {HTML, "*/*"} <= named and bool(named - {HTML, JSON, "*/*", "*"}) and not refuses_some


def draw(spec: Spec, media_type: str) -> bytes:
    text = json.dumps(spec, default=str, allow_nan=False)
    if media_type == VEGA_LITE:
        return text.encode()
    import vl_convert  # Slow to load, and most callers want only JSON.

    register_fonts()
    if media_type == PNG:
        return vl_convert.vegalite_to_png(text, scale=2, allowed_base_urls=[])
    svg = vl_convert.vegalite_to_svg(text, allowed_base_urls=[])
    # Vega numbers clip paths and gradients from a counter that outlives the chart, so the bytes would vary.
    numbers: dict[str, int] = {}
    return _DEFINITION.sub(lambda use: f"{use[1]}def{numbers.setdefault(use[2], len(numbers))}", svg).encode()
