"""The charts, tables and report of /fit, /forecast and every route that returns a forecast."""

from typing import TypeVar

from enrolcast.errors import InputError
from enrolcast_service.charts.style import Spec
from enrolcast_service.charts.tables import Table
from enrolcast_service.charts.wording import long_date
from enrolcast_service.contract.views import Views
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import ForecastResponse
from enrolcast_service.recruitment.views import centres
from enrolcast_service.recruitment.views.completion import chances_table, completion_chart, completion_table
from enrolcast_service.recruitment.views.fan import curve_table, fan_chart
from enrolcast_service.recruitment.views.words import headline

Part = TypeVar("Part")


def _needs_breakdown(part: Part | None) -> Part:
    if not part:
        raise InputError(
            "This view shows centres or countries, so `breakdown` cannot be `none`.", "breakdown"
        )
    return part


def enrolment_chart(request: TargetRequest, response: ForecastResponse) -> Spec:
    return fan_chart(
        f"{response.enrolled:,} of {request.target:,} patients enrolled by {long_date(request.trial.as_of)}",
        headline(response.completion, response.remaining),
        [(point.date, point.enrolled) for point in response.history],
        response.curve,
        target=request.target,
        deadline=request.deadline,
        crop=request.dates is None,
    )


def _history_table(_: TargetRequest, response: ForecastResponse) -> Table:
    return Table(["date", "enrolled"], [[point.date, point.enrolled] for point in response.history])


def forecast_report(request: TargetRequest, response: ForecastResponse) -> str:
    from enrolcast_service.recruitment.views.report import (
        render_report,  # Loads jinja2, which most never need.
    )

    names = [
        "enrolment",
        "completion",
        *(["centres", "occupancy"] if response.centres and response.occupancy else []),
    ]
    return render_report(
        request, response, {name: FORECAST_VIEWS.charts[name](request, response) for name in names}
    )


FIT_VIEWS = Views(
    charts={
        "centres": lambda request, response: centres.rates_chart(
            _needs_breakdown(response.centres), request.level
        ),
        "occupancy": lambda _, response: centres.occupancy_chart(_needs_breakdown(response.occupancy)),
    },
    tables={
        "centres": lambda _, response: centres.standing_table(response.centres),
        "occupancy": lambda _, response: centres.occupancy_table(_needs_breakdown(response.occupancy)),
    },
)
FORECAST_VIEWS = Views(
    charts={
        "enrolment": enrolment_chart,
        "completion": lambda request, response: completion_chart(response.completion, request.deadline),
        **FIT_VIEWS.charts,
    },
    tables={
        "enrolment": lambda _, response: curve_table(response.curve),
        "completion": lambda _, response: completion_table(response.completion),
        "chances": lambda _, response: chances_table(response.completion),
        "history": _history_table,
        "centres": lambda _, response: centres.centres_table(_needs_breakdown(response.centres)),
        "countries": lambda _, response: centres.countries_table(_needs_breakdown(response.countries)),
        "occupancy": FIT_VIEWS.tables["occupancy"],
    },
    report=forecast_report,
)
