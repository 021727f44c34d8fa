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

# The keys of the file, each with the model's field for it.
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
_TOML_TYPES = {
    NumberField: Decimal,
    models.BooleanField: bool,
    models.IntegerField: int,
    models.DateField: date,
}


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED_DIR.glob("*.toml"))}


def install_bundled(key: str) -> Tariff | None:
    """The bundled tariff of this name, created if it is not there yet. None if none is bundled."""
    if not (path := bundled().get(key.lower())):
        return None
    if stored := Tariff.objects.filter(key=path.stem).first():
        return stored
    tariff, _ = load(path.read_text(encoding="utf-8"))
    return tariff


def load(text: str, *, key: str = "") -> tuple[Tariff, str]:
    """Creates or updates a tariff, and returns it with "neu", "geändert" or "unverändert".

    `key` replaces the one in the file. Call it in a transaction: a refusal may follow a write.
    """
    section = Section(parse_toml(text))
    key_in_file = section.require("tarif", str)
    key = key or key_in_file
    tariff = Tariff.objects.filter(key=key).first() or Tariff(key=key)
    outcome = "geändert" if tariff.pk else "neu"
    versions = section.each("fassung", dict)
    charges = section.each("entgelt", dict)
    with located("bedingungen"):
        terms_section = Section(section.get("bedingungen", dict) or {})
        terms = _read_fields(Tariff, terms_section, _TERMS)
    head = _read_fields(Tariff, section, _HEAD)
    changed = _save_if_changed(tariff, head | terms)
    for entry in charges:
        with located(f"Entgelt „{entry.get('name', '')}“"):
            changed |= _load_charge(tariff, Section(entry))
    if not versions:
        raise Refused("Der Tarif braucht mindestens eine „fassung“.")
    for number, entry in enumerate(versions, 1):
        with located(f"Fassung {number}"):
            changed |= _load_version(tariff, Section(entry))
    return tariff, outcome if changed else "unverändert"


def _load_charge(tariff: Tariff, section: Section) -> bool:
    """Returns whether anything changed."""
    name = section.require("name", str)
    valid_from = _valid_from(section)
    stored = tariff.charges.filter(name=name, valid_from=valid_from).first()
    charge = stored or Charge(tariff=tariff, name=name, valid_from=valid_from)
    return _save_if_changed(charge, _read_fields(Charge, section, _CHARGE))


def _load_version(tariff: Tariff, section: Section) -> bool:
    """Returns whether anything changed. A clause that differs only in layout is left as it is."""
    valid_from = _valid_from(section)
    read_clause(section.entries)  # Only to refuse a faulty one.
    stored = tariff.versions.filter(valid_from=valid_from).first()
    if stored and not stored.is_draft and parse_toml(stored.text) == section.entries:
        return False
    version = stored or TariffVersion(tariff=tariff, valid_from=valid_from)
    return _save_if_changed(version, {"text": tomli_w.dumps(section.entries), "is_draft": False})


def dump(tariff: Tariff) -> str:
    """The file that `load` reads, without drafts and without values that are the default."""

    def dated(row: Charge | TariffVersion) -> dict[str, date]:
        return {"gueltig_ab": row.valid_from} if row.valid_from else {}

    return tomli_w.dumps(
        {
            "tarif": tariff.key,
            **_entries(tariff, _HEAD),
            "bedingungen": _entries(tariff, _TERMS),
            "entgelt": [
                {"name": charge.name, **dated(charge), **_entries(charge, _CHARGE)}
                for charge in tariff.charges.all()
            ],
            "fassung": [
                {**dated(version), **parse_toml(version.text)}
                for version in tariff.versions.filter(is_draft=False)
            ],
        }
    )


def _valid_from(section: Section) -> date | None:
    since = section.get("gueltig_ab", date)
    return since if since and since > EARLIEST else None


def _field(model: type[models.Model], name: str) -> models.Field[Any, Any]:
    return next(field for field in model._meta.fields if field.name == name)


def _read_fields(
    model: type[models.Model], section: Section, keys: dict[str, str]
) -> dict[str, Any]:
    """All these fields; one that the file leaves out gets its default."""
    values = {}
    for key, name in keys.items():
        field = _field(model, name)
        try:
            value = _read_value(section, key, field)
        except ValueError as fault:
            raise Refused(f"{key}: {fault}") from None
        values[name] = field.get_default() if value is None else value
    section.finish()
    return values


def _read_value(section: Section, key: str, field: models.Field[Any, Any]) -> object:
    if field.choices:
        return section.choice(key, {str(label): value for value, label in field.flatchoices})
    if isinstance(field, models.TimeField):
        return section.parsed(key, as_time)
    if isinstance(field, MoneyField):
        amount = section.get(key, Decimal)
        return None if amount is None else checked_amount(amount)
    for field_class, toml_type in _TOML_TYPES.items():
        if isinstance(field, field_class):
            return section.get(key, toml_type)
    return section.get(key, str)


def _entries(row: models.Model, keys: dict[str, str]) -> dict[str, object]:
    entries = {}
    for key, name in keys.items():
        field = _field(type(row), name)
        value = getattr(row, name)
        if value is not None and value != field.get_default():
            label = dict(field.flatchoices).get(value, value)
            entries[key] = f"{value:%H:%M}" if isinstance(value, time) else label
    return entries


def _save_if_changed(row: MasterData, values: dict[str, Any]) -> bool:
    if row.pk and all(getattr(row, name) == value for name, value in values.items()):
        return False
    saved(row, **values)
    return True
