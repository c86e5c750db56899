"""The centres that are worth a call, and why.

`checks.flags` guard against false alarms over the whole trial, and judge a silence by the centre's own rate,
so a centre that has hardly ever recruited is never flagged as silent. This list asks what is being lost.
"""

from collections.abc import Iterator

from enrolcast.errors import InputError
from enrolcast.results import counted
from enrolcast_service.charts.wording import long_date
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.recruitment.plan_schemas import CentreAgainstPlan, CentreAttention
from enrolcast_service.recruitment.schemas import CentreStanding, ForecastResponse

# A shortfall of fewer patients than this, or a silence of fewer days, is everyday chance.
LEAST_PATIENTS = 3
LEAST_SILENT_DAYS = 90
_UNLIKELY_SILENCE = 0.01
_UNLIKELY_COUNT = 0.05


def needing_attention(response: ForecastResponse) -> list[CentreAttention]:
    if response.occupancy is None:
        raise InputError(
            "Centres can be listed only with a `breakdown`, so it cannot be `none`.", "breakdown"
        )
    plans = {each.id: each for each in response.against_plan.centres} if response.against_plan else {}
    listed = []
    for centre in response.centres:
        plan = plans.get(centre.id)
        reasons = [Notice(code=code, message=words) for code, words in _reasons(centre, plan)]
        if reasons:
            due = centre.checks.expected if plan is None or plan.planned is None else plan.planned
            short = due - centre.enrolled if due > centre.enrolled else None
            listed.append(
                CentreAttention(id=centre.id, country=centre.country, patients_short=short, reasons=reasons)
            )
    return sorted(listed, key=lambda each: -(each.patients_short or 0))


def _reasons(centre: CentreStanding, plan: CentreAgainstPlan | None) -> Iterator[tuple[str, str]]:
    if plan and plan.overdue:
        late = f", {counted(plan.days_late, 'day')} ago" if plan.days_late else ""
        yield "overdue", f"Not open yet; it was due on {long_date(plan.planned_on)}{late}."
        return
    if centre.status not in ("open", "paused"):
        return
    checks, days = centre.checks, round(centre.checks.silent_days or 0)
    missed = checks.expected * days / max(centre.exposure_days, 1)
    unlikely = checks.probability_of_silence is not None and checks.probability_of_silence < _UNLIKELY_SILENCE
    silent = "silent" in checks.flags or unlikely or (days >= LEAST_SILENT_DAYS and missed >= LEAST_PATIENTS)
    if silent and centre.enrolled:
        yield "silent", f"No patient for {counted(days, 'day')}."
    elif silent:
        yield "no_patients", f"No patient in its {counted(days, 'day')} of recruiting."
    few = checks.probability_as_few < _UNLIKELY_COUNT and checks.expected - centre.enrolled >= LEAST_PATIENTS
    if plan and plan.planned and plan.planned - plan.actual >= max(LEAST_PATIENTS, plan.planned / 2):
        yield "behind_plan", f"{plan.actual:,} enrolled, against {plan.planned:,.0f} in the plan."
    elif few or "low-count" in checks.flags:
        yield (
            "low_count",
            f"{centre.enrolled:,} enrolled, where others enrol {checks.expected:,.0f} in as long.",
        )
