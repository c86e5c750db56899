"""The allocation rules."""

from enrolcast.allocation.rules.equal import EqualAllocation
from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.rules.losers import DropTheLoser, GeneralisedDropTheLoser
from enrolcast.allocation.rules.urns import AndersenFariesTamura, BaiHuShen, RandomisedPlayTheWinner, WeiUrn
from enrolcast.allocation.rules.winners import ConstantLinear, ListRule, PlayTheWinner

__all__ = [
    "RULES",
    "AndersenFariesTamura",
    "BaiHuShen",
    "ConstantLinear",
    "DropTheLoser",
    "EqualAllocation",
    "GeneralisedDropTheLoser",
    "ListRule",
    "PlayTheWinner",
    "RandomisedPlayTheWinner",
    "Rule",
    "WeiUrn",
]

RULES: tuple[type[Rule], ...] = (
    PlayTheWinner,
    RandomisedPlayTheWinner,
    WeiUrn,
    AndersenFariesTamura,
    BaiHuShen,
    DropTheLoser,
    GeneralisedDropTheLoser,
    ConstantLinear,
    ListRule,
    EqualAllocation,
)
