"""Fixed prices as a price sheet lists them, turned into a tariff and back."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from contracts.editing import saved
from contracts.models import Tariff, TariffVersion
from contracts.pricing.sections import parse_toml, write_toml
from heatutility.values.errors import Refused
from heatutility.values.numbers import german, parse_number, ungrouped

KEY = "preisblatt"
_FURTHER_KW = "Grundpreis je weiteres kW"
_EACH_KW = "Grundpreis je kW"
_HEAT = "Arbeitspreis"


@dataclass(frozen=True)
class Prices:
    since: date | None
    per_year: Decimal | None
    per_kw: Decimal | None
    ct_per_kwh: Decimal | None


@dataclass(frozen=True)
class PriceSheet:
    is_gross: bool
    included_kw: Decimal | None
    prices: list[Prices]


def _entries(sheet: PriceSheet, prices: Prices) -> dict[str, Any]:
    def entry(name: str, unit: str, value: Decimal | None, **more: object) -> list[dict[str, Any]]:
        if not value:
            return []
        places = max(2, -int(value.as_tuple().exponent))
        return [
            {"name": name, "einheit": unit, "stellen": places, "formel": ungrouped(value), **more}
        ]

    included = sheet.included_kw if prices.per_kw else None
    listed = entry(
        f"Grundpreis bis {german(included)} kW" if included else "Grundpreis",
        "EUR/Jahr",
        prices.per_year,
    )
    if included:
        listed += entry(_FURTHER_KW, "EUR/Jahr", prices.per_kw, je="kW", ab_menge=included)
    else:
        listed += entry(_EACH_KW, "EUR/Jahr", prices.per_kw, je="kW")
    listed += entry(_HEAT, "ct/kWh", prices.ct_per_kwh)
    return ({"brutto": True} if sheet.is_gross else {}) | {"preis": listed}


def stored() -> PriceSheet | None:
    """None if there is none. Refuses once the clause editor has made more of it."""
    versions = list(TariffVersion.objects.filter(tariff__key=KEY))
    if not versions:
        return None
    entries = [parse_toml(version.text) for version in versions]
    included = [each["ab_menge"] for one in entries for each in one["preis"] if "ab_menge" in each]
    sheet = PriceSheet(
        bool(entries[0].get("brutto")), Decimal(included[0]) if included else None, []
    )
    try:
        for version, of_version in zip(versions, entries, strict=True):
            by_kind = {
                (each["einheit"], "je" in each): parse_number(each["formel"])
                for each in of_version["preis"]
            }
            kinds = (("EUR/Jahr", False), ("EUR/Jahr", True), ("ct/kWh", False))
            sheet.prices.append(Prices(version.valid_from, *map(by_kind.get, kinds)))
    except ValueError:
        sheet.prices.clear()
    if entries != [_entries(sheet, prices) for prices in sheet.prices]:
        raise Refused("Ihre Preise haben inzwischen eine eigene Klausel. Sie ändern sie im Tarif.")
    return sheet


def save(sheet: PriceSheet) -> Tariff:
    """Call it in a transaction. Prices that were billed must stay as they are."""
    tariff = Tariff.objects.filter(key=KEY).first() or saved(Tariff(key=KEY), name="Preisblatt")
    texts = {prices.since: write_toml(_entries(sheet, prices)) for prices in sheet.prices}
    for version in tariff.versions.all():
        text = texts.pop(version.valid_from, None)
        if text and parse_toml(text) == parse_toml(version.text):
            continue
        if version.is_billed:
            raise Refused(version.LOCKED)
        if text:
            saved(version, text=text)
        else:
            version.delete()
    for since, text in texts.items():
        saved(TariffVersion(tariff=tariff, valid_from=since), text=text)
    return tariff
