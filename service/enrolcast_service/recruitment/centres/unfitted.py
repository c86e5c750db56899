"""The `method` of a forecast that rests on no patient at all."""

from enrolcast_service.contract.schemas import Method


def mark_unfitted(method: Method, shape_given: bool) -> None:
    """Nothing was estimated: the rate is the caller's, and the rest is the caller's or a default."""
    given = {"rate_per_month": True, "shape": shape_given}
    for each in method.assumptions:
        if each.name in given or each.source == "estimated":
            each.source = "given" if given.get(each.name) else "defaulted"
