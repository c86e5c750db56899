"""When two spellings are one centre or one country, and what else a name may be."""

import re
from functools import cache

from enrolcast_service.ingest.language.vocabulary import entries, lexicon, listed, squashed, words

_NUMBER = re.compile(r"\d+")
_TUMOUR_SITE_CODE = re.compile(r"C\d\d\.\d")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})


def centre_key(name: str) -> str:
    """The same whatever the case, accents, signs and leading zeros. 1-11 and 11-1 stay apart."""
    plain = name.removesuffix(".0")
    return squashed(_NUMBER.sub(lambda found: f"{found[0].lstrip('0')}ǃ", plain)) or name


def centre_keys(name: str) -> list[str]:
    """Zürich is also written Zuerich."""
    return [centre_key(name), *([] if name.isascii() else [centre_key(name.lower().translate(_UMLAUTS))])]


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
