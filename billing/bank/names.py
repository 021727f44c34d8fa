"""Finds customers by the names in a bank entry."""

import re
from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

from contracts.models import Customer
from heatutility.tables.reader import simplified
from heatutility.values.periods import MONTH_NAMES

_LEGAL_FORMS = {"gmbh", "mbh", "ag", "kg", "eg", "ev", "ug", "gbr", "ohg"}
_NO_NAMES = {
    *("herr", "herrn", "frau", "familie", "fam", "eheleute", "haushalt", "dr", "prof"),
    *("und", "oder", "von", "van", "de", "der", "die", "das", "zu"),
    *("co", *_LEGAL_FORMS),
}
_EVERYDAY_WORDS = {*map(simplified, MONTH_NAMES), "sommer", "winter", "herbst", "rest", "haus"}
"""Surnames that mean something else in a purpose."""
_WORD = re.compile(r"[^\W_]+")


class Hit(NamedTuple):
    customers: set[int]
    is_full: bool
    """Whether more than one word agrees. A surname alone rules nobody else out."""


def words_of(text: str) -> list[str]:
    from text_unidecode import unidecode

    words = (simplified(word) for word in _WORD.findall(text))
    plain = (word if word.isascii() else unidecode(word) for word in words)
    return [word for word in plain if len(word) > 1 and word not in _NO_NAMES]


class _Index:
    def __init__(self) -> None:
        self.words: dict[int, set[str]] = {}
        self.by_word: defaultdict[str, set[int]] = defaultdict(set)
        self.by_surname: defaultdict[str, set[int]] = defaultdict(set)
        for pk, name, kind in Customer.objects.order_by().values_list("pk", "name", "kind"):
            self.words[pk] = set(words_of(name))
            for word in self.words[pk]:
                self.by_word[word].add(pk)
            if kind == Customer.Kind.CONSUMER and (last := words_of(name.partition(",")[0])):
                self.by_surname[last[-1]].add(pk)
        counts = Counter({word: len(ids) for word, ids in self.by_word.items()})
        self.by_rarest_word: defaultdict[str, list[int]] = defaultdict(list)
        for pk, words in self.words.items():
            if words:
                self.by_rarest_word[min(words, key=counts.__getitem__)].append(pk)


class Names:
    """Reads all customers when it is first asked, so keep it for a whole run."""

    @cached_property
    def _index(self) -> _Index:
        return _Index()

    def _within(self, words: set[str]) -> set[int]:
        index = self._index
        possible = (pk for word in words for pk in index.by_rarest_word.get(word, ()))
        return {pk for pk in possible if index.words[pk] <= words}

    def _full(self, customers: set[int]) -> set[int]:
        return {pk for pk in customers if len(self._index.words[pk]) > 1}

    def of_payer(self, name: str) -> Hit:
        """One name must hold all words of the other, as “Otto und Erna Berg” does “Erna Berg”."""
        if not (words := set(words_of(name))):
            return Hit(set(), is_full=False)
        index = self._index
        longer = set.intersection(*sorted((index.by_word[word] for word in words), key=len))
        # “Franz Berg Bau GmbH” is not Franz Berg.
        is_company = _LEGAL_FORMS.intersection(_WORD.findall(name.casefold()))
        found = longer if is_company else longer | self._within(words)
        if len(words) > 1 and (full := self._full(found)):
            return Hit(full, is_full=True)
        initials = {letter.casefold() for letter in re.findall(r"\b([^\W\d])\.", name)}
        return Hit({pk for pk in found if self._begins_with(pk, initials)}, is_full=False)

    def _begins_with(self, pk: int, initials: set[str]) -> bool:
        words = self._index.words[pk]
        return not initials or len(words) == 1 or any(word[0] in initials for word in words)

    def in_text(self, text: str) -> set[int]:
        """The customers whose whole name stands there."""
        words = set(words_of(text))
        return self._full(self._within(words)) if words else set()

    def by_surname(self, text: str) -> set[int]:
        words = set(words_of(text)) - _EVERYDAY_WORDS
        return {pk for word in words for pk in self._index.by_surname.get(word, ())}
