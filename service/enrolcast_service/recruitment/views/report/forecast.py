"""What the report of a forecast says, section by section."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from enrolcast_service.charts.style import Spec
from enrolcast_service.charts.wording import long_date
from enrolcast_service.recruitment.requests import TargetRequest
from enrolcast_service.recruitment.schemas import Change, ForecastResponse
from enrolcast_service.recruitment.views import centres, change, countries, months, plan, words
from enrolcast_service.recruitment.views.completion import completion_chart
from enrolcast_service.recruitment.views.report import grids
from enrolcast_service.recruitment.views.report.blocks import (
    Block,
    Column,
    Facts,
    Figure,
    Report,
    Section,
    Words,
)
from enrolcast_service.recruitment.views.report.page import page
from enrolcast_service.recruitment.views.report.plain import Said, assumptions_grid, cautions
from enrolcast_service.recruitment.views.report.premises import premises

_METHOD = (
    "Patients arrive at each centre at random, at a rate that differs between centres (the Poisson-gamma "
    "model). The date given as most likely is the median: finishing earlier is as likely as finishing later. "
    "Counts are forecast as if enrolment did not stop at the target."
)


def sentence(text: str) -> str:
    return text and f"{text}."


def report_of(
    request: TargetRequest,
    response: ForecastResponse,
    further: Sequence[Section] = (),
    import_warnings: Iterable[Said] = (),
    charts: Mapping[str, Spec] | None = None,
) -> Report:
    """What a committee decides on comes first, `further` questions next, and the detail last.

    `charts` stand in for the `enrolment`, `completion`, `centres` and `occupancy` charts.
    """
    charts = {**_charts(request, response), **(charts or {})}
    sections = [
        _answer(request, response, charts["enrolment"]),
        Section.of(
            "Before you rely on this",
            cautions([*import_warnings, *words.other_warnings(request.trial, response)]),
        ),
        _progress(request, response),
        *([_change(request, response, response.change)] if response.change else []),
        *_parts(response),
        *further,
        *_detail(request, response, charts),
    ]
    return Report(request.trial.name, request.trial.as_of, [each for each in sections if each.blocks])


def render_report(request: TargetRequest, response: ForecastResponse, charts: Mapping[str, Spec]) -> str:
    """The page, with one's own charts in place of the usual ones."""
    return page(report_of(request, response, charts=charts))


def _charts(request: TargetRequest, response: ForecastResponse) -> dict[str, Spec]:
    charts = {"enrolment": plan.enrolment_chart(request, response)}
    if response.remaining:
        charts["completion"] = completion_chart(
            response.completion, request.deadline, today=request.trial.as_of
        )
    if len(response.centres) > 1:
        charts["centres"] = centres.rates_chart(response.centres, request.level)
        if response.occupancy and response.enrolled:
            charts["occupancy"] = centres.occupancy_chart(response.occupancy)
    return charts


def _answer(request: TargetRequest, response: ForecastResponse, chart: Spec) -> Section:
    done, against = response.completion, response.against_plan
    ranges = words.date_ranges(done).items() if response.remaining and done.median_on else ()
    leads = [words.gap_words(against)] if against else []
    if response.change:
        moved = words.change_words(response.change, done).removeprefix("The ")
        leads.append(f"Since {long_date(response.change.as_of)}, the {moved}")
    facts = Facts(
        {
            Column("Enrolled"): response.enrolled,
            Column("Planned by now"): against.planned if against else None,
            Column("Target"): request.target,
            Column("Still needed"): response.remaining,
            Column("Deadline", "date"): request.deadline,
            Column("Centres", "text"): centres.status_counts(response.centres) or None,
            Column("Still to screen"): response.to_screen.mean if response.to_screen else None,
        }
    )
    return Section.of(
        words.headline(done, response.remaining, response.warnings),
        Words(" ".join(f"{name}: {dates}." for name, dates in ranges)),
        Words(" ".join(map(sentence, filter(None, leads))), "lead"),
        Words(words.open_list_words(request.trial, response), "question"),
        facts,
        Figure(chart),
        Words(words.trend_words(response.trend) if response.remaining else ""),
        grids.milestones_grid(response.milestones, response.enrolled, "patients"),
        grids.curve_grid("Forecast", response.curve),
    )


def _progress(request: TargetRequest, response: ForecastResponse) -> Section:
    against, dated = response.against_plan, months.has_months(request.trial, response)
    by_month: list[Block] = (
        [
            Figure(months.months_chart(request, response)),
            grids.months_grid(months.by_month(request, response)),
        ]
        if dated
        else []
    )
    if not against:
        return Section.of("Month by month", *by_month)
    finish = against.planned_completion_on
    ends = f"The plan reaches the target on {long_date(finish)}. " if finish else ""
    return Section.of(
        "Against plan",
        Words(sentence(words.gap_words(against)), "lead"),
        Words(ends + words.pace_words(against.pace)),
        *by_month,
        Figure(plan.openings_chart(request, response)) if against.openings else None,
        grids.openings_grid(response),
    )


def _change(request: TargetRequest, response: ForecastResponse, moved: Change) -> Section:
    return Section.of(
        f"What has changed since {long_date(moved.as_of)}",
        Words(sentence(words.change_words(moved, response.completion)), "lead"),
        Words(words.movers_words(moved)),
        Figure(change.change_chart(request, response)),
        Figure(change.movers_chart(request, response)) if len(moved.centres) > 1 else None,
        *grids.change_grids(moved),
    )


def _parts(response: ForecastResponse) -> Iterator[Section]:
    if response.enrolled and len(response.centres) > 1:
        listed = grids.attention_grid(response)
        yield Section.of("Centres that need attention", listed if listed.rows else Words("None stands out."))
    if response.countries:
        chart = Figure(countries.countries_chart(response)) if len(response.countries) > 1 else None
        yield Section.of("Countries", chart, grids.countries_grid(response))


def _detail(
    request: TargetRequest, response: ForecastResponse, charts: Mapping[str, Spec]
) -> Iterator[Section]:
    figures = {name: Figure(spec) for name, spec in charts.items()}
    if response.remaining:
        yield Section.of(
            "When the target is reached", figures["completion"], grids.quantiles_grid(response.completion)
        )
    yield Section.of("Centres", grids.centres_grid(response), *map(figures.get, ("centres", "occupancy")))
    version = Words(f"{_METHOD} Made with Enrolcast {response.method.version}.")
    yield Section.of(
        "Method", version, *map(Words, premises(request.trial)), assumptions_grid(response.method)
    )
