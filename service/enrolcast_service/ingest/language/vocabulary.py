"""Reads text as a row of ideas, by the words in the TOML files beside this module.

"Date participant randomised", "RANDDAT" and "Randomisierungsdatum" all come out as `date` and `randomised`,
so the rules about ideas hold in every language and for every vendor.
"""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

UNKNOWN, DIGITS, FILLER = "?", "#", "filler"
_LONGEST_PHRASE = 6
_LONGEST_ENDING = 9
_LONGEST_WORD = 40
# An ending costs more than a short word in its place, so "randomisationno" is two words.
_COST_OF_A_LETTER = 0.6
# Other words of two letters are found inside too many longer ones.
_SHORT_PARTS = {"dt", "id", "no", "nr", "yn", "fl", "pt", "ic", "sf", "of", "on", "at", "de", "is"}
_LETTERS = str.maketrans({"ł": "l", "Ł": "L", "ø": "o", "Ø": "O", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe"})
_ACCENTS = re.compile("[\u0300-\u036f\u3099\u309a]")
_SIGNS = re.compile(r"[\W_]+")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")


Value = TypeVar("Value")
_FORGETTERS: list[Callable[[], None]] = []


def remembered(read: Callable[[str], Value]) -> Callable[[str], Value]:
    """A cache of users' text, which `forget` empties."""
    cached = lru_cache(maxsize=20_000)(read)
    _FORGETTERS.append(cached.cache_clear)
    return cached


def forget() -> None:
    for clear in _FORGETTERS:
        clear()


def _unaccented(text: str) -> str:
    return (
        text if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(_LETTERS)
    )


def squashed(text: str) -> str:
    """Lower case, without accents, spaces or signs."""
    return _SIGNS.sub("", _unaccented(text.casefold()))


def words(text: str) -> list[str]:
    """Split at signs, at digits and where a capital starts a word, and squashed."""
    return [word.casefold() for word in _WORD.findall(_unaccented(text))]


@cache
def _files() -> list[dict[str, Any]]:
    paths = sorted(Path(__file__).parent.rglob("*.toml"))
    return [tomllib.loads(path.read_text(encoding="utf-8")) for path in paths]


def entries(section: str) -> Iterator[tuple[str, list[str]]]:
    """Each key of a section, with its words as written, file by file."""
    for file in _files():
        for key, listed in file.get(section, {}).items():
            yield key, listed.split() if isinstance(listed, str) else listed


@cache
def listed(section: str, key: str) -> frozenset[str]:
    return frozenset(
        squashed(word) or word for name, found in entries(section) if name == key for word in found
    )


class Lexicon:
    """The words of one section, and those that hold everywhere."""

    def __init__(self, section: str) -> None:
        self._words: dict[str, str] = {}
        self._stems: dict[str, str] = {}
        for idea, found in (*entries("everywhere"), *entries(section)):
            for word in found:
                (self._stems if word.endswith("*") else self._words)[squashed(word)] = idea
        self._starts = {word[:end] for word in (*self._words, *self._stems) for end in range(1, len(word))}
        self._word = remembered(self._read_word)

    def ideas(self, text: str) -> list[str]:
        """In order, without fillers."""
        found: list[str] = []
        parts, at = words(text), 0
        while at < len(parts):
            length, idea = self._phrase(parts, at)
            found += [idea] if idea else self._word(parts[at])
            at += length
        return [idea for idea in found if idea != FILLER]

    def _phrase(self, parts: list[str], at: int) -> tuple[int, str | None]:
        """The longest known phrase from `at`: how many parts it takes, and its idea."""
        found: tuple[int, str | None] = 1, None
        text = parts[at]
        for length, part in enumerate(parts[at + 1 : at + _LONGEST_PHRASE], start=2):
            if text not in self._starts:
                break
            stem = self._stem(text + part) if length == 2 and len(part) > 2 else ""
            if idea := self._words.get(text + part) or (len(stem) > len(text) + 2 and self._stems[stem]):
                found = length, idea
            text += part
        return found

    def _stem(self, word: str) -> str:
        lengths = range(len(word), max(len(word) - _LONGEST_ENDING, 2) - 1, -1)
        return next((word[:length] for length in lengths if word[:length] in self._stems), "")

    def _read_word(self, word: str) -> tuple[str, ...]:
        """The cheapest way to make the whole word of known ones."""
        if word in self._words:
            return (self._words[word],)
        if word.isdecimal() or len(word) > _LONGEST_WORD:
            return (DIGITS if word.isdecimal() else UNKNOWN,)
        best: dict[int, tuple[float, tuple[str, ...]]] = {0: (0, ())}
        for start in range(len(word)):
            if start not in best:
                continue
            cost, before = best[start]
            stem_end, stem_idea = 0, ""
            for end in range(start + 1, len(word) + 1):
                part = word[start:end]
                if not stem_idea and end > start + 1 and part[:-1] not in self._starts:
                    break
                if part in self._stems:
                    stem_end, stem_idea = end, self._stems[part]
                if (idea := self._words.get(part)) and (
                    _may_be_part(part, idea) or (part, start) == ("n", 0)
                ):
                    way = cost + 1, (*before, idea)
                elif stem_idea and end - stem_end <= _LONGEST_ENDING:
                    way = cost + 1 + _COST_OF_A_LETTER * (end - stem_end), (*before, stem_idea)
                else:
                    continue
                best[end] = min(way, best.get(end, way))
        return best[len(word)][1] if len(word) in best else (UNKNOWN,)


def _may_be_part(word: str, idea: str) -> bool:
    if word in _SHORT_PARTS or word[0] >= "\u1100":
        return True
    return len(word) > (4 if idea == FILLER else 2)


@cache
def lexicon(section: str) -> Lexicon:
    return Lexicon(section)
