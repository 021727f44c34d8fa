"""A whole tariff as one TOML file: its terms, its charges and its versions."""

from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomli_w
from django.db import models

from contracts.editing import saved
from contracts.models import Charge, Tariff, TariffVersion
from contracts.pricing.notation import read_clause
from contracts.pricing.sections import Section, located, parse_toml
from heatutility.db.fields import MoneyField, NumberField
from heatutility.db.formfields import checked_amount
from heatutility.db.records import MasterData
from heatutility.tables.cells import as_time
from heatutility.values.errors import Refused
from heatutility.values.periods import EARLIEST

BUNDLED_DIR = Path(__file__).resolve().parent / "tariffs"

_HEAD = {"name": "name", "beschreibung": "description"}
_TERMS = {
    "zahlungsziel_tage": "due_days",
    "zahlungsziel_ab": "due_from",
    "erstattung_tage": "refund_days",
    "erstattung_ab": "refund_from",
    "abrechnung_binnen_monaten": "invoice_within_months",
    "abgerechnete_preise_bleiben": "settled_prices_stay",
    "zusatzabrechnung_berechnen": "charges_extra_invoices",
    "abschlag_werktag_im_folgemonat": "instalment_working_day",
    "abschlag_schwelle_prozent": "instalment_threshold",
    "abschlag_im_ersten_teiljahr": "instalment_in_first_part_year",
    "aelteste_forderung_zuerst": "oldest_item_first",
    "karenztage": "grace_days",
    "zinspunkte_verbraucher": "consumer_interest_points",
    "zinspunkte_unternehmer": "business_interest_points",
    "laufzeit_jahre": "term_years",
    "laufzeit_bis": "term_ends",
    "verlaengerung_jahre": "renewal_years",
    "kuendigungsfrist_monate": "notice_months",
    "verkaeufer_haftet_bis_eintritt": "seller_stays_liable",
    "leistung_ueber_kw": "above_kw",
    "mindestanteile": "minimum_shares",
    "anteil_eur": "share_value",
    "pruefschwelle_prozent": "review_threshold",
    "vorlauf_abschaltung_tage": "outage_notice_days",
}
_CHARGE = {
    "pauschale": "flat",
    "nach_aufwand": "at_cost",
    "umsatzsteuer": "vat",
    "geschaeftszeit_von": "hours_from",
    "geschaeftszeit_bis": "hours_until",
    "pauschale_ausserhalb": "flat_after_hours",
    "bei_abschluss_nach": "signed_after",
    "arbeit_am_grundstueck": "is_building_work",
    "hoechstens_vielfaches": "cap_factor",
}


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED_DIR.glob("*.toml"))}


def install_bundled(key: str) -> Tariff | None:
    """The bundled tariff of this name, created if it is not there yet."""
    if not (path := bundled().get(key.lower())):
        return None
    stored = Tariff.objects.filter(key=path.stem).first()
    return stored or load(path.read_text(encoding="utf-8"))[0]


def load(text: str, *, key: str = "") -> tuple[Tariff, str]:
    """Creates or updates a tariff and says which. Call it in a transaction."""
    section = Section(parse_toml(text))
    own_key = section.require("tarif", str)
    tariff = Tariff.objects.filter(key=key or own_key).first() or Tariff(key=key or own_key)
    outcome = "geändert" if tariff.pk else "neu"
    versions = section.each("fassung", dict)
    charges = section.each("entgelt", dict)
    with located("bedingungen"):
        terms = _read(Tariff, Section(section.get("bedingungen", dict) or {}), _TERMS)
    changes = [_store(tariff, _read(Tariff, section, _HEAD) | terms)]
    for entry in charges:
        with located(f"Entgelt „{entry.get('name', '')}“"):
            charge = Section(entry)
            identity = {"name": charge.require("name", str), "valid_from": _since(charge)}
            row = tariff.charges.filter(**identity).first() or Charge(tariff=tariff, **identity)
            changes.append(_store(row, _read(Charge, charge, _CHARGE)))
    if not versions:
        raise Refused("Der Tarif braucht mindestens eine „fassung“.")
    for number, entry in enumerate(versions, 1):
        with located(f"Fassung {number}"):
            clause = Section(entry)
            since = _since(clause)
            read_clause(clause.entries)
            version = tariff.versions.filter(valid_from=since).first()
            if not version or version.is_draft or parse_toml(version.text) != clause.entries:
                version = version or TariffVersion(tariff=tariff, valid_from=since)
                changes.append(
                    _store(version, {"text": tomli_w.dumps(clause.entries), "is_draft": False})
                )
    return tariff, outcome if any(changes) else "unverändert"


def dump(tariff: Tariff) -> str:
    def dated(row: Charge | TariffVersion) -> dict[str, date]:
        return {"gueltig_ab": row.valid_from} if row.valid_from else {}

    return tomli_w.dumps(
        {
            "tarif": tariff.key,
            **_written(tariff, _HEAD),
            "bedingungen": _written(tariff, _TERMS),
            "entgelt": [
                {"name": charge.name, **dated(charge), **_written(charge, _CHARGE)}
                for charge in tariff.charges.all()
            ],
            "fassung": [
                {**dated(version), **parse_toml(version.text)}
                for version in tariff.versions.filter(is_draft=False)
            ],
        }
    )


def _since(section: Section) -> date | None:
    since = section.get("gueltig_ab", date)
    return since if since and since > EARLIEST else None


def _field(model: type[models.Model], name: str) -> models.Field[Any, Any]:
    return next(field for field in model._meta.fields if field.name == name)


def _read(model: type[models.Model], section: Section, keys: dict[str, str]) -> dict[str, Any]:
    """All these fields; one that the file leaves out gets its default."""
    values = {}
    for key, name in keys.items():
        field = _field(model, name)
        try:
            value = _value(section, key, field)
        except ValueError as fault:
            raise Refused(f"{key}: {fault}") from None
        values[name] = field.get_default() if value is None else value
    section.finish()
    return values


def _value(section: Section, key: str, field: models.Field[Any, Any]) -> object:
    if field.choices:
        return section.choice(key, {str(label): value for value, label in field.flatchoices})
    if isinstance(field, models.TimeField):
        return section.parsed(key, as_time)
    if isinstance(field, MoneyField):
        amount = section.get(key, Decimal)
        return None if amount is None else checked_amount(amount)
    kinds = {
        NumberField: Decimal,
        models.BooleanField: bool,
        models.IntegerField: int,
        models.DateField: date,
    }
    return section.get(key, next((k for f, k in kinds.items() if isinstance(field, f)), str))


def _written(row: models.Model, keys: dict[str, str]) -> dict[str, object]:
    entries = {}
    for key, name in keys.items():
        field = _field(type(row), name)
        value = getattr(row, name)
        if value is not None and value != field.get_default():
            label = dict(field.flatchoices).get(value, value)
            entries[key] = f"{value:%H:%M}" if isinstance(value, time) else label
    return entries


def _store(row: MasterData, values: dict[str, Any]) -> bool:
    if row.pk and all(getattr(row, name) == value for name, value in values.items()):
        return False
    saved(row, **values)
    return True
