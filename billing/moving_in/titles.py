"""Tells from a column's title what it holds."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from billing.moving_in.fields import QUALIFIED, Field, Meaning
from heatutility.tables.reader import simplified
from heatutility.values.periods import (
    DAY,
    Period,
    add_months,
    full_year,
    month_end,
    month_named,
    parse_day,
)

STRONG, WEAK, WEAKEST = 2, 1, 0
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "€": " eur "})
_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?(?:\d{4}|\d\d)\b|\d{4}-\d\d-\d\d")
_NUMBER = r" ?(nr|nummer|no)\b"
_PRICE = r"preis|kosten|\beur|\bct\b|cent|betrag|gebuehr"
_NOT_FOR_HEAT = r"anteil|baukosten|bkz|anschluss|nachzahl|eintritt|offen|\bnicht\b|rueck"
_PAID = (
    r"[gb]ezahlt|geleistet|erhalten|eingegangen|eingezogen|abgebucht|\bist\b"
    r"|^(ein)?zahlung(en|seing)"
)
_INSTALMENT = r"abschl(a|\b)|vorausz|monats(rate|beitrag|betrag)|\brate\b"
_READING = r"(\b|zaehler|anfangs|end|schluss|start)sta(e)?nd(e)?\b|ablesung|\bzs\b"
_BARE_READINGS = {
    "alt": Field.FIRST_READING,
    "anfang": Field.FIRST_READING,
    "neu": Field.LAST_READING,
}


class _Rule(NamedTuple):
    field: Field
    pattern: str
    """Searched in the title's words: lower case, without umlauts and punctuation."""
    rank: int = STRONG


_FIRST_RULES = (
    _Rule(Field.IBAN, r"iban|bankverbindung"),
    _Rule(Field.HOLDER, r"konto ?inhaber"),
    _Rule(Field.LAST_DEBIT, r"(letzte|zuletzt).*(einzug|lastschrift|abbuchung|eingezogen)"),
    _Rule(Field.SIGNED_ON, r"mandat.*(datum|\bvom|seit|erteilt|unterschr)"),
    _Rule(Field.SIGNED_ON, r"(datum|unterschr).*mandat|^unterschr am$"),
    _Rule(Field.REFERENCE, r"mandat|^sepa"),
    _Rule(Field.REFERENCE, r"^ref(erenz)?$", WEAK),
    _Rule(Field.EMAIL, r"mail"),
    _Rule(Field.PHONE, r"^tel\b|telefon"),
    _Rule(Field.PHONE, r"handy|mobil\b", WEAK),
    _Rule(
        Field.NOTE, r"(be|an)merkung|notiz|kommentar|hinweis|vermerk|^(info|sonstiges|bem$|anm$)"
    ),
    _Rule(Field.SWAPPED_ON, r"^(zaehler ?(tausch|wechsel)|tauschdatum|getauscht)( am| datum)?$"),
    _Rule(Field.READ_ON, r"ablese(datum|tag)|abgelesen am|datum.*ablesung"),
    _Rule(Field.START, r"(liefer|vertrags|versorgungs)beginn|^beginn$|inbetriebnahme"),
    _Rule(Field.START, r"(kunde|angeschlossen|versorgt|lieferung) (seit|ab|am)\b"),
    _Rule(Field.START, r"anschluss ?(datum|am|seit)\b"),
    _Rule(Field.END, r"(liefer|vertrags|versorgungs)ende|^ende$|gekuendigt zum|^auszug"),
)
"""These go before readings and money, whose words they may contain."""
_LAST_RULES = (
    _Rule(Field.TOTAL, r"^((rechnungs|gesamt)betrag|(gesamt|jahres)kosten)( brutto)?$", WEAKEST),
    _Rule(
        Field.TOTAL, r"^((summe|gesamt|betrag|kosten) )?brutto$|^(gesamt|kosten)( eur)?$", WEAKEST
    ),
    _Rule(Field.CAPACITY, rf"^(?!.*({_PRICE})).*(leistung|anschlusswert|\bk ?w\b)"),
    _Rule(Field.METER, rf"(geraete|serien|zaehler|wmz)( [km]wh)?{_NUMBER}"),
    _Rule(Field.METER, r"^((waerme|waermemengen)?zaehler|wmz)$"),
    _Rule(Field.UNIT, r"^(mass|zaehler)?einheit$"),
    _Rule(Field.SHARES, r"^(anzahl )?(geschaefts|genossenschafts)?anteile?\b(?!.*(eur|betrag))"),
    _Rule(Field.CONTRACT, rf"^vertrags?{_NUMBER}|^vertragskonto"),
    _Rule(Field.CUSTOMER, rf"^(kunden?|kd|mitglieds?|mitgl|debitor(en)?){_NUMBER}"),
    _Rule(Field.CONTRACT, rf"^(anschluss|abnehmer|objekt|stations?){_NUMBER}", WEAK),
    _Rule(Field.HOUSE_NUMBER, rf"^(haus|hs|h){_NUMBER}"),
    _Rule(Field.CONTRACT, r"^((lfd|laufende) ?)?(nr|nummer|id|pos)$", WEAKEST),
    _Rule(Field.FIRST_NAME, r"^vorname(n| n)?$"),
    _Rule(Field.NAME, r"^(vorname |vor und )?(nach|familien|zu|kunden)?name\b"),
    _Rule(Field.NAME, r"^(waerme)?(abnehmer|kunde|mitglied|haushalt)( ?in| name)?$", WEAK),
    _Rule(Field.NAME, r"^((haus)?eigentuemer|anschlussnehmer|vertragspartner)( ?in)?$", WEAK),
    _Rule(Field.NAME, r"^firma$", WEAKEST),
    _Rule(Field.POSTAL_ADDRESS, r"(rechnungs|post) ?(anschrift|adresse)"),
    _Rule(Field.STREET, r"strasse|^str\b|adresse|anschrift"),
    _Rule(Field.STREET, r"^(objekt|(abnahme|liefer|verbrauchs)stelle|anwesen|haus)$", WEAK),
    _Rule(Field.POSTCODE, r"^postleitzahl$"),
    _Rule(Field.CITY, r"^(plz (und )?)?(wohn)?ort$|^stadt$"),
    _Rule(Field.NETWORK, r"^waermenetz$"),
)
_BY_LABEL = {simplified(field.value): field for field in Field if field not in QUALIFIED}


class Guess(NamedTuple):
    meaning: Meaning
    rank: int = STRONG
    """Of two columns for one field, the higher is taken. Equal ones are asked about."""
    doubt: str = ""


def _words(title: str) -> str:
    text = unicodedata.normalize("NFKC", title).casefold().translate(_UMLAUTS)
    return " ".join(re.findall(r"[a-z]+|\d+", text))


@dataclass(frozen=True)
class Titles:
    year: Period
    """The first one to be billed here."""
    today: date
    parameters: Sequence[str] = ()

    def guess(self, title: str) -> Guess | None:
        if field := _BY_LABEL.get(simplified(title)):
            return Guess(Meaning(field))
        words = _words(title)
        return (
            self._parameter(title)
            or _by_rule(_FIRST_RULES, words)
            or self._reading(title, words)
            or self._money(title, words)
            or self._use(words)
            or _by_rule(_LAST_RULES, words)
        )

    def _parameter(self, title: str) -> Guess | None:
        prefix, _, rest = title.partition(" ")
        is_marked = prefix.casefold() == "parameter" and bool(rest)
        without_unit = re.sub(
            r" *[(\[].*| (in )?(m²|m2|qm|€|EUR).*", "", rest if is_marked else title
        )
        for name in self.parameters:
            if simplified(name) == simplified(without_unit):
                return Guess(Meaning(Field.PARAMETER, name=name))
        return Guess(Meaning(Field.PARAMETER, name=rest)) if is_marked else None

    def _year_in(self, words: str) -> Period | None:
        """The billing year that the title names. Of "2025/26", the first number counts."""
        if not (named := re.search(r"\b20\d\d\b|(?<=[a-z] )[23]\d$", words)):
            return None
        years_later = full_year(named[0]) - self.year.start.year
        return Period.of_months(add_months(self.year.start, 12 * years_later), 12)

    def _month_in(self, title: str, words: str) -> date | None:
        if day := _day_in(title):
            return day.replace(day=1)
        if numbered := re.search(r"\b(0?[1-9]|1[0-2])[./](20\d\d|[23]\d)\b", title):
            return date(full_year(numbered[2]), int(numbered[1]), 1)
        if not (month := next(filter(None, map(month_named, words.split())), None)):
            return None
        if year := re.search(r"\b(20\d\d|[23]\d)\b", words):
            return date(full_year(year[1]), month, 1)
        return next(first for first in self.year.month_starts() if first.month == month)

    def _reading(self, title: str, words: str) -> Guess | None:
        is_called_so = re.search(_READING, words)
        day = _day_in(title)
        if day and (is_called_so or not re.search(r"[a-z]", re.sub(r"[km]wh|gj", "", words))):
            return Guess(Meaning(Field.READING, day), STRONG if is_called_so else WEAKEST)
        if bare := _BARE_READINGS.get(re.sub(r" [km]wh$", "", words)):
            return Guess(Meaning(bare), WEAKEST, f"Ist das der {bare.value} des Zählers?")
        if not is_called_so:
            return None
        is_first = re.search(r"\balt|anfang|beginn|start|vorjahr|vorher|\b0?1 0?1\b", words)
        if month := self._month_in(title, words):
            return Guess(Meaning(Field.READING, month - DAY if is_first else month_end(month)))
        if year := self._year_in(words):
            opens_it = is_first and not re.search(r"\balt|vorjahr", words)
            return Guess(Meaning(Field.READING, year.start - DAY if opens_it else year.end))
        if is_first:
            return Guess(Meaning(Field.FIRST_READING))
        if re.search(r"\bneu|\bend|ende\b|aktuell|schluss|\b31 12\b", words):
            return Guess(Meaning(Field.LAST_READING))
        return Guess(Meaning(Field.LAST_READING), doubt="Von welchem Tag ist der Stand?")

    def _money(self, title: str, words: str) -> Guess | None:
        is_paid = re.search(_PAID, words)
        is_instalment = re.search(_INSTALMENT, words)
        is_bare_month = len(re.findall(r"[a-z]+", words.replace("eur", ""))) <= 1
        if re.search(_NOT_FOR_HEAT, words) or re.search(r"\bsoll\b", words):
            return None
        month = None if re.search(r"\b(ab|seit|bis)\b", words) else self._month_in(title, words)
        if month and (is_paid or is_instalment or is_bare_month):
            return Guess(Meaning(Field.PAID_IN_MONTH, month))
        year = self._year_in(words) or self.year
        if is_paid:
            if year.start < self.year.start:
                return None
            doubt = "Ist das die Summe des Jahres?" if re.search(r"mtl|monat|netto", words) else ""
            later = year.start if year != self.year else None
            return Guess(Meaning(Field.PAID, later), doubt=doubt)
        return self._instalment(words, year) if is_instalment else None

    def _instalment(self, words: str, year: Period) -> Guess:
        is_monthly = re.search(r"mtl|monat", words)
        if "netto" in words:
            return Guess(Meaning(Field.INSTALMENT), WEAKEST, "Gebraucht wird der Betrag brutto.")
        if not is_monthly and re.search(
            r"aege|ungen|vorausz\b|summe|gesamt|jahr|jaehrl|quartal|\bp a\b", words
        ):
            doubt = "Ist das, was wirklich gezahlt wurde, oder der monatliche Abschlag?"
            return Guess(Meaning(Field.PAID), WEAKEST, doubt)
        is_dated = bool(self._year_in(words))
        is_past = re.search(r"\balt|bisher", words) or (is_dated and year.end < self.today)
        return Guess(Meaning(Field.INSTALMENT), WEAK if is_past else STRONG)

    def _use(self, words: str) -> Guess | None:
        is_use = re.search(
            r"verbr(auch|\b)|waerme ?(menge|bezug|abnahme)\b|^(differenz|[km]wh)\b", words
        )
        is_other = re.search(rf"{_PRICE}|mindest|vorjahr|stelle|erwart|progn|schnitt|monat", words)
        if is_use and not is_other and self._year_in(words) in (None, self.year):
            return Guess(Meaning(Field.USE), STRONG if "verbr" in words else WEAK)
        return None


def _by_rule(rules: Sequence[_Rule], words: str) -> Guess | None:
    fitting = (rule for rule in rules if re.search(rule.pattern, words))
    return next((Guess(Meaning(rule.field), rule.rank) for rule in fitting), None)


def _day_in(title: str) -> date | None:
    if written := _DATE.search(title):
        with suppress(ValueError):
            return parse_day(written[0])
    return None


def unit_in(text: str) -> str:
    """The unit of heat that a title or a cell names; empty if it names none."""
    named = re.search(r"(?<![a-z])([km]wh|gj)\b", text.casefold())
    return {"kwh": "kWh", "mwh": "MWh", "gj": "GJ"}[named[1]] if named else ""
