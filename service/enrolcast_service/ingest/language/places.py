"""When two spellings are one centre or one country, and what else a name may be."""

import re
from functools import cache

from enrolcast_service.ingest.language.vocabulary import entries, lexicon, listed, squashed, words

_TUMOUR_SITE_CODE = re.compile(r"C\d\d\.\d")
_SPELT_OUT = re.compile(r"(?<=[aou])e|(?<=a)a")
_SHORT_FORMS = {"saint": "st", "sankt": "st", "sainte": "ste", "and": "", "the": ""}
NUMBER_END = "#"


def centre_key(name: str) -> str:
    """The same whatever the case, accents, signs and leading zeros. 1-11 and 11-1 stay apart."""
    return "".join(map(_word_key, words(name.removesuffix(".0").lower()))) or name


def _word_key(word: str) -> str:
    if word.isdecimal():
        return word.lstrip("0") + NUMBER_END
    # Zürich is also written Zuerich.
    return _SHORT_FORMS.get(word, _SPELT_OUT.sub("", word) if len(word) > 3 else word)


@cache
def _countries() -> dict[str, str]:
    return {squashed(name): code for code, names in entries("countries") for name in (code, *names)}


def country_key(name: str) -> str:
    key = squashed(name) or name
    return _countries().get(key, key)


def is_country(name: str) -> bool:
    return squashed(name) in _countries()


def is_part_of_the_body(name: str) -> bool:
    found = words(name[:60])
    return bool(_TUMOUR_SITE_CODE.fullmatch(name)) or (
        2 * sum(word in listed("cells", "body") for word in found) > len(found)
    )


def names_a_total(label: str) -> bool:
    """Whether a word of it says so, as in "Total France"; but so does "All Saints Hospital"."""
    return not listed("cells", "total").isdisjoint(words(label[:100]))


def is_test_centre(name: str) -> bool:
    """ "Training site" and "TEST", but not "Test Valley Hospital"."""
    ideas = set(lexicon("headings").ideas(name[:100]))
    return "void" in ideas and ideas <= {"void", "site", "place", "#"}
