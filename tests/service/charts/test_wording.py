import pytest

from enrolcast_service.charts.wording import bands, percent


@pytest.mark.parametrize(
    ("chance", "words"),
    [
        (0, "under 1%"),
        (0.004, "under 1%"),
        (0.125, "13%"),
        (0.99, "99%"),
        (0.996, "over 99%"),
        (1, "over 99%"),
    ],
)
def test_rounding_makes_no_certainty(chance, words):
    assert percent(chance) == words


def test_quantiles_pair_from_the_outside_in():
    assert [band.name for band in bands([0.5, 0.9, 0.025, 0.1, 0.975])] == ["95% interval", "80% interval"]
    assert bands([0.5, 0.5]) == []
