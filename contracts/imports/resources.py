"""The columns of each kind of master data, for import and export."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError

from contracts import billed_readings, models, tariff_files
from contracts.imports.readings import midnights
from contracts.imports.year_moves import take_year_moves
from contracts.models.parties import STATES
from contracts.pricing.series import parse_span, span_name
from contracts.pricing.units import MAKE_UP_WATER_NAMES
from heatutility.imports import widgets
from heatutility.imports.context import Import, Records
from heatutility.imports.resources import Column, MasterResource, Row
from heatutility.imports.widgets import Amount, Choice, Day, Integer, Number, Reference
from heatutility.tables import cells
from heatutility.tables.packed import packed
from heatutility.tables.reader import Cell, simplified
from heatutility.tables.workbooks import Month
from heatutility.values.batches import grouped
from heatutility.values.periods import MONTH_NAMES

PARAMETER_PREFIX = "Parameter "
CONTRACT_TITLES = ("Vertragsnummer", "Vertragsnr.", "Vertragskonto")
CUSTOMER_TITLES = ("Kundennummer", "Kundennr.", "Kd.-Nr.", "Mitgliedsnummer")
METER_TITLES = ("Zählernummer", "Zählernr.", "Gerätenummer", "Seriennummer")
SUPPLY_POINT_TITLES = ("Verbrauchsstelle", "Lieferstelle", "Objekt")


def contract_column() -> Column:
    return Column(
        "contract", "Vertrag", Reference(models.Contract), required=True, also=CONTRACT_TITLES
    )


def _network_column() -> Column:
    network = Reference(
        models.Network, "name", create=widgets.find_or_create(models.Network, "name")
    )
    return Column("network", "Netz", network, required=True, also=("Wärmenetz", "Anlage"))


def _supply_point_column(*also: str) -> Column:
    point = Reference(models.SupplyPoint)
    return Column(
        "supply_point", "Abnahmestelle", point, required=True, also=(*SUPPLY_POINT_TITLES, *also)
    )


def find_tariff(text: str) -> models.Tariff | None:
    """By its key or, as the pages show it, by its name. A bundled one is installed."""
    if bundled := tariff_files.install_bundled(text):
        return bundled
    stored = list(models.Tariff.objects.all())
    fitting = [each for each in stored if each.key == text] or [
        each for each in stored if simplified(text) in map(simplified, (each.key, each.name))
    ]
    if len(fitting) > 1:
        keys = ", ".join(each.key for each in fitting)
        raise ValueError(f"„{text}“ passt auf mehrere Tarife. Bitte nennen Sie einen von: {keys}.")
    return next(iter(fitting), None)


def _tariff_column(*, required: bool) -> Column:
    tariff = Reference(models.Tariff, "key", create=find_tariff)
    return Column("tariff", "Tarif", tariff, required=required)


def _series_column() -> Column:
    create = widgets.find_or_create(models.IndexSeries, "key")
    series = Reference(models.IndexSeries, "key", create=lambda key: create(key.upper()))
    return Column("series", "Reihe", series, required=True, also=("Index", "Indexreihe"))


class _Span(widgets.Text):
    def read(self, cell: Cell) -> str:
        text = f"{cell:%Y-%m}" if isinstance(cell, Month) else cells.as_text(cell)
        return span_name(parse_span(text))


class YearStart(widgets.Text):
    """01.07., a month's name, or the date that a spreadsheet has made of either."""

    def read(self, cell: Cell) -> int:
        text = cells.as_text(cell).capitalize()
        if text in MONTH_NAMES:
            return MONTH_NAMES.index(text) + 1
        lacks_year = len(text) <= len("01.07.")
        full_date = f"{text.rstrip('.')}.2001" if lacks_year else cell
        try:
            day = cells.as_day(full_date)
        except ValueError:
            day = None
        if not day or day.day != 1:
            raise ValueError(f"„{text}“ ist kein Monatserster der Form 01.07.")
        return day.month

    def render(self, value: int, obj: object = None, **kwargs: object) -> str:
        return f"01.{value:02}." if value else ""


class _Country(widgets.Compact):
    NAMES = {
        "DE": ("D", "DEUTSCHLAND"),
        "AT": ("A", "ÖSTERREICH"),
        "CH": ("SCHWEIZ",),
    }

    def read(self, cell: Cell) -> str:
        text = super().read(cell)
        return next((code for code, names in self.NAMES.items() if text in names), text)


class _Addressed(MasterResource):
    street = Column(
        "street", "Straße", required=True, also=("Straße und Hausnummer", "Str.", "Anschrift")
    )
    postcode = Column("postcode", "PLZ", widgets.Postcode(), required=True, also=("Postleitzahl",))
    city = Column("city", "Ort", required=True, also=("Stadt", "Wohnort"))


class SupplierResource(_Addressed):
    model = models.Supplier
    key = ()
    first = ("name",)
    name = Column("name", "Name", required=True, also=("Firma",))
    state = Column(
        "state",
        "Bundesland",
        Choice(STATES.items(), also={"NRW": "NW"} | {code: code for code in STATES}),
        required=True,
    )
    vat_id = Column("vat_id", "USt-IdNr.", widgets.Compact(), also=("USt-ID", "Umsatzsteuer-ID"))
    tax_number = Column("tax_number", "Steuernummer")
    iban = Column("iban", "IBAN", widgets.Compact(), required=True)
    bic = Column("bic", "BIC", widgets.Compact())
    creditor_id = Column("creditor_id", "Gläubiger-ID", widgets.Compact())
    email = Column("email", "E-Mail", also=("Mail",))
    phone = Column("phone", "Telefon", also=("Tel.",))
    consultant_number = Column("consultant_number", "Beraternummer", Integer())
    client_number = Column("client_number", "Mandantennummer", Integer())
    debit_notice_days = Column("debit_notice_days", "Vorabankündigung Tage", Integer())


class CustomerResource(_Addressed):
    model = models.Customer
    key = ("number",)
    first = ("number", "name")
    number = Column("number", "Kunde", required=True, also=CUSTOMER_TITLES)
    name = Column(
        "name", "Name", required=True, also=("Kundenname", "Firma", "Nachname", "Familienname")
    )
    kind = Column(
        "kind",
        "Kundenart",
        Choice(models.Customer.Kind.choices, also={"privat": "consumer", "Gewerbe": "business"}),
    )
    country = Column("country", "Land", _Country())
    iban = Column("iban", "IBAN", widgets.Compact())
    debtor_account = Column("debtor_account", "Debitorenkonto", Integer(), also=("Debitor",))
    email_consent_on = Column("email_consent_on", "E-Mail-Einwilligung am", Day())
    member_since = Column("member_since", "Mitglied seit", Day())
    member_until = Column("member_until", "Mitglied bis", Day())
    shares = Column("shares", "Geschäftsanteile", Integer(), also=("Anteile",))
    email = Column("email", "E-Mail", also=("Mail",))
    phone = Column("phone", "Telefon", also=("Tel.",))
    salutation = Column("salutation", "Briefanrede")
    leitweg_id = Column("leitweg_id", "Leitweg-ID")
    account_holder = Column("account_holder", "Kontoinhaber")
    bic = Column("bic", "BIC", widgets.Compact())

    @cached_property
    def _countries_abroad(self) -> dict[str, str]:
        return dict(models.Customer.objects.exclude(country="DE").values_list("number", "country"))

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        """Only a German postcode of four digits has lost a zero."""
        country = values.get("country") or self._countries_abroad.get(values["number"], "DE")
        if country != "DE":
            values["postcode"] = cells.as_text(row["PLZ"])
        return super().take(line, values, row)


class NetworkResource(MasterResource):
    model = models.Network
    key = ("name",)
    name = Column("name", "Netz", required=True)


class NetworkYearResource(MasterResource):
    model = models.NetworkYear
    key = ("network", "year")
    network = _network_column()
    year = Column("year", "Jahr", Integer(), required=True)
    fuel_cost = Column("fuel_cost", "Brennstoffkosten EUR", Amount(), also=("Brennstoffkosten",))
    fuel_kwh = Column("fuel_kwh", "Brennstoffmenge kWh", Number("kWh"), also=("Brennstoffmenge",))
    power_cost = Column("power_cost", "Stromkosten EUR", Amount(), also=("Stromkosten",))
    heat_sold_kwh = Column("heat_sold_kwh", "Wärmeabsatz kWh", Number("kWh"), also=("Wärmeabsatz",))

    energy_mix = Column("energy_mix", "Energieträger")
    technology_mix = Column("technology_mix", "Erzeugung")
    greenhouse_tonnes = Column("greenhouse_tonnes", "Treibhausgase t", Number())
    levies = Column("levies", "Steuern und Abgaben")
    primary_energy_factor = Column("primary_energy_factor", "Primärenergiefaktor", Number())
    renewable_percent = Column("renewable_percent", "Erneuerbare %", Number("%"))
    origin_proof = Column("origin_proof", "Herkunftsnachweis")
    heat_made_kwh = Column("heat_made_kwh", "Erzeugte Wärme kWh", Number("kWh"))
    losses_mwh = Column("losses_mwh", "Netzverluste MWh", Number("MWh"))
    degree_days = Column("degree_days", "Gradtagzahl", Number())
    average_consumer_kwh = Column(
        "average_consumer_kwh", "Durchschnitt Verbraucher kWh", Number("kWh")
    )
    average_business_kwh = Column(
        "average_business_kwh", "Durchschnitt Unternehmer kWh", Number("kWh")
    )
    fuel = Column("fuel", "Brennstoff", Choice(models.NetworkYear.Fuel.choices))
    fossil_kwh = Column("fossil_kwh", "Davon verbrannt kWh", Number("kWh"))
    emission_factor = Column("emission_factor", "Emissionsfaktor", Number())
    green_fuel_ct = Column("green_fuel_ct", "Grüner Brennstoff ct/kWh", Number())


class SupplyPointResource(_Addressed):
    model = models.SupplyPoint
    key = ("number",)
    first = ("number",)
    number = Column("number", "Abnahmestelle", required=True, also=SUPPLY_POINT_TITLES)
    network = _network_column()
    area = Column("area", "Fläche m²", Number("m²"), also=("Fläche", "Wohnfläche"))
    building = Column("building", "Gebäude", Reference(models.SupplyPoint))


class BuildingAddressResource(_Addressed):
    model = models.SupplyPoint
    key = ("number",)
    first = ("number",)
    number = Column("number", "Gebäude", required=True)
    network = _network_column()


class BuildingResource(MasterResource):
    model = models.Building
    key = ("supply_point",)
    select_related = ("supply_point__network",)
    supply_point = Column("supply_point", "Gebäude", Reference(models.SupplyPoint), required=True)
    tariff = _tariff_column(required=True)
    start = Column("start", "Lieferbeginn", Day(), required=True)
    heating_percent = Column("heating_percent", "Verbrauchsanteil Heizung %", Number("%"))
    hot_water_percent = Column("hot_water_percent", "Verbrauchsanteil Warmwasser %", Number("%"))
    temperature = Column("temperature", "Warmwassertemperatur", Number("°C"))
    more_is_agreed = Column("more_is_agreed", "Mehr als 70 % vereinbart", widgets.YesNo())
    has_hot_water = Column("has_hot_water", "Zentrales Warmwasser", widgets.YesNo())
    end = Column("end", "Lieferende", Day())
    year_starts_in = Column("year_starts_in", "Abrechnungsjahr ab", YearStart())
    capacity = Column("capacity", "Leistung kW", Number("kW"))

    def exported(self) -> tuple[list[str], Iterator[list[Any]]]:
        """With the address, as the import takes it."""
        points = BuildingAddressResource()

        def row(building: models.Building) -> list[Any]:
            _number, *address = points.export_resource(building.supply_point)
            return [*self.export_resource(building), *address]

        _number, *address_titles = points.get_export_headers()
        return [*self.get_export_headers(), *address_titles], map(row, self.get_queryset())


class _BuildingNumber(Reference):
    def read(self, cell: Cell) -> models.Building:
        point = super().read(cell)
        if not hasattr(point, "as_building"):
            raise ValueError(f"{point} ist kein Gebäude.")
        return point.as_building  # type: ignore[no-any-return]

    def render(self, value: Any, obj: object = None, **kwargs: object) -> Any:
        return super().render(value.supply_point)


class RunningCostResource(MasterResource):
    model = models.RunningCost
    key = ("building", "day", "name")
    building = Column("building", "Gebäude", _BuildingNumber(models.SupplyPoint), required=True)
    day = Column("day", "Datum", Day(), required=True)
    name = Column("name", "Kostenart", required=True)
    net = Column("net", "Netto", Amount(), required=True)
    part = Column("part", "Für", Choice(models.RunningCost.Part.choices))

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        """Two bills of one kind on one day are two costs."""
        self.taken.append((line, values, row))
        return True

    def stored_rows(self) -> list[models.RunningCost | None]:
        """A row means a stored cost of the same amount, or else corrects one that is left over."""
        left = grouped(self._stored(), lambda cost: (cost.building_id, cost.day, cost.name))
        found: list[models.RunningCost | None] = [None] * len(self.taken)
        for any_amount in (False, True):
            for place, (_, values, _) in enumerate(self.taken):
                costs = left[values["building"].pk, values["day"], values["name"]]
                fitting = [cost for cost in costs if any_amount or cost.net == values["net"]]
                if fitting and not found[place]:
                    found[place] = fitting[0]
                    costs.remove(fitting[0])
        return found


class OwnershipResource(MasterResource):
    model = models.Ownership
    key = ("supply_point", "valid_from")
    supply_point = _supply_point_column()
    owner = Column("owner", "Eigentümer", Reference(models.Customer), required=True)
    valid_from = Column("valid_from", "Gültig ab", Day())


class ContractResource(MasterResource):
    model = models.Contract
    key = ("number",)
    select_related = ("supply_point__network",)
    number = Column("number", "Vertrag", required=True, also=CONTRACT_TITLES)
    customer = Column(
        "customer", "Kunde", Reference(models.Customer), required=True, also=CUSTOMER_TITLES
    )
    supply_point = _supply_point_column()
    tariff = _tariff_column(required=True)
    start = Column("start", "Lieferbeginn", Day(), required=True, also=("Beginn", "Vertragsbeginn"))
    end = Column("end", "Lieferende", Day(), also=("Ende", "Vertragsende"))
    billed_until = Column("billed_until", "Abgerechnet bis", Day())
    year_starts_in = Column("year_starts_in", "Abrechnungsjahr ab", YearStart())
    cycle = Column("cycle", "Turnus", Choice(models.Cycle.choices), also=("Abrechnungsturnus",))
    capacity = Column(
        "capacity", "Leistung kW", Number("kW"), also=("Leistung", "Anschlussleistung")
    )
    instalment = Column("instalment", "Abschlag", Amount(), also=("Abschlag EUR", "Monatsabschlag"))
    first_supply = Column("first_supply", "Erste Lieferung", Day())
    signed_on = Column("signed_on", "Unterschrieben am", Day())
    recipient = Column("recipient", "Post an", Reference(models.Customer))
    term_years = Column("term_years", "Laufzeit Jahre", Integer())
    term_ends = Column("term_ends", "Laufzeit bis", Day())
    expected_kwh = Column("expected_kwh", "Erwarteter Verbrauch kWh", Number("kWh"))
    instalments_from = Column("instalments_from", "Abschläge ab", Day())
    sets_off_credit = Column("sets_off_credit", "Guthaben verrechnen", widgets.YesNo())
    instalment_day = Column("instalment_day", "Abschlag am Tag", Integer())
    instalment_months = Column("instalment_months", "Abschlagsmonate")

    def write(self) -> None:
        take_year_moves(self)
        super().write()

    def exported(self) -> tuple[list[str], Iterator[list[Any]]]:
        """With address and parameters, as the import takes them."""
        points = SupplyPointResource()
        parameters = _undated_parameters()
        names = sorted({name for values in parameters.values() for name in values})

        def row(contract: models.Contract) -> list[Any]:
            _number, *address = points.export_resource(contract.supply_point)
            values = parameters.get(contract.pk, {})
            return [*self.export_resource(contract), *address, *map(values.get, names)]

        _number, *address_titles = points.get_export_headers()
        parameter_titles = [PARAMETER_PREFIX + name for name in names]
        header = [*self.get_export_headers(), *address_titles, *parameter_titles]
        contracts = self.get_queryset().filter(is_void=False).iterator(chunk_size=2000)
        return header, map(row, contracts)


def _undated_parameters() -> dict[int, dict[str, Decimal]]:
    """The values that hold from the start, by contract id and name."""
    undated = models.Parameter.objects.filter(valid_from=None).order_by()
    parameters: dict[int, dict[str, Decimal]] = defaultdict(dict)
    for contract_id, name, value in undated.values_list("contract", "name", "value"):
        parameters[contract_id][name] = value
    return parameters


class ParameterResource(MasterResource):
    model = models.Parameter
    key = ("contract", "name", "valid_from")
    contract = contract_column()
    name = Column("name", "Parameter", required=True)
    value = Column("value", "Wert", Number(), required=True)
    valid_from = Column("valid_from", "Gültig ab", Day())

    def title_of(self, column: Column, row: Row) -> str:
        """In a list of contracts, each parameter has a column of its own."""
        if column.attribute == "value":
            return f"{PARAMETER_PREFIX}{row.get('Parameter', '')}"
        return super().title_of(column, row)

    def run(self, records: Records, context: Import) -> None:
        in_percent = {
            cells.get("Parameter") for _, cells in records.rows if "%" in str(cells.get("Wert"))
        }
        context.notes += [
            f"{records.source}: Beim Parameter „{name}“ zählt „5 %“ als 5, nicht als 0,05. "
            "Bitte prüfen Sie, ob die Formel des Tarifs dazu passt."
            for name in sorted(map(str, in_percent))
        ]
        super().run(records, context)


class ContractChangeResource(MasterResource):
    model = models.ContractChange
    key = ("contract", "valid_from")
    contract = contract_column()
    valid_from = Column("valid_from", "Gültig ab", Day(), required=True)
    capacity = Column("capacity", "Leistung kW", Number("kW"))
    tariff = _tariff_column(required=False)
    cycle = Column("cycle", "Turnus", Choice(models.Cycle.choices))
    year_starts_in = Column("year_starts_in", "Abrechnungsjahr ab", YearStart())
    instalment_day = Column("instalment_day", "Abschlag am Tag", Integer())
    instalment_months = Column("instalment_months", "Abschlagsmonate")


class MeterResource(MasterResource):
    model = models.Meter
    key = ("number",)
    number = Column("number", "Zähler", required=True, also=METER_TITLES)
    supply_point = _supply_point_column("Gebäude")
    kind = Column(
        "kind",
        "Art",
        Choice(
            models.Meter.Kind.choices,
            also={"HKV": "allocator"} | dict.fromkeys(MAKE_UP_WATER_NAMES, "make_up"),
        ),
    )
    unit = Column(
        "unit", "Einheit", Choice(models.Meter.Unit.choices, also={"cbm": "m³"}), required=True
    )
    installed = Column("installed", "Einbau", Day(), also=("Einbaudatum",))
    removed = Column("removed", "Ausbau", Day(), also=("Ausbaudatum",))
    digits = Column("digits", "Stellen", Integer(), also=("Vorkommastellen",))
    calibrated_in = Column("calibrated_in", "Eichjahr", Integer())
    not_billed = Column(
        "not_billed", "Wird nicht abgerechnet", widgets.YesNo(), also=("Nicht abgerechnet",)
    )
    remote = Column("remote", "Fernablesbar", widgets.YesNo())
    state_number = Column("state_number", "Zustandszahl", Number(), also=("Z-Zahl",))
    calorific_value = Column("calorific_value", "Brennwert", Number())
    rating = Column("rating", "Bewertungsfaktor", Number())
    failed_on = Column("failed_on", "Ausgefallen am", Day())

    def adjust(self, instance: models.Meter, values: dict[str, Any], row: Row) -> None:
        """Infers the kind of a new meter whose row names none."""
        if "kind" not in values and not instance.pk:
            if instance.unit == models.Meter.Unit.POINTS:
                instance.kind = models.Meter.Kind.ALLOCATOR
            elif instance.calorific_value:
                instance.kind = models.Meter.Kind.GAS


class ReadingResource(MasterResource):
    model = models.Reading
    key = ("meter", "day")
    meter = Column("meter", "Zähler", Reference(models.Meter), required=True, also=METER_TITLES)
    day = Column(
        "day", "Datum", Day(), required=True, also=("Ablesedatum", "Ablesetag", "Stichtag")
    )
    value = Column("value", "Stand", Number(), required=True, also=("Zählerstand", "Ablesewert"))
    estimate_reason = Column("estimate_reason", "Geschätzt, weil")
    time = Column("time", "Uhrzeit", widgets.Time(), also=("Zeit",))

    def run(self, records: Records, context: Import) -> None:
        """A list comes back with gaps where nobody was at home."""

        def is_read(cells: Row) -> bool:
            return cells.get("Stand", "") not in ("", "-")

        read = packed((line, cells) for line, cells in records.rows if is_read(cells))
        gaps = {line for line, cells in records.rows if read and not is_read(cells)}
        for line in sorted(gaps.difference(line for line, _ in read)) if gaps else ():
            context.changed(f"{records.source}, Zeile {line}: Ohne Stand, übersprungen.")
        super().run(Records(records.source, read or records.rows, records.numbers), context)

    def take(self, line: int, values: dict[str, Any], row: Row) -> bool:
        if "time" in values:
            values["day"] = midnights.day_closed(values["day"], values["time"])
        if values["day"] > self.context.today and not values.get("estimate_reason"):
            self.context.changed(
                f"{self.source}, Zeile {line}: Der Ablesetag liegt in der Zukunft. "
                "Ist das ein Tippfehler, löschen Sie den Stand bitte unter „Zählerstände“."
            )
        return super().take(line, values, row)

    def export_resource(self, instance: Any, *args: object, **kwargs: object) -> list[Any]:
        """With the date on which the count was taken, as the import expects it beside a time."""
        if instance.time is not None:
            instance = copy(instance)
            instance.day = midnights.day_counted(instance.day, instance.time)
        return super().export_resource(instance)

    def get_queryset(self) -> Any:
        return super().get_queryset().order_by("meter__number", "day")

    def adjust(self, instance: models.Reading, values: dict[str, Any], row: Row) -> None:
        if instance.pk and (objection := billed_readings.objection(instance, self.context.allowed)):
            raise ValidationError(objection)
        instance.estimate_reason = values.get("estimate_reason", "")
        instance.time = values.get("time")
        if not isinstance(row["Stand"], Decimal):
            # Read again now that the meter is known: a unit beside the number must be its own.
            try:
                self.fields["value"].widget.format.read(row["Stand"], instance.meter.unit)
            except ValueError as fault:
                raise ValidationError({"value": str(fault)}) from None


class IndexSeriesResource(MasterResource):
    model = models.IndexSeries
    key = ("key",)
    series = Column("key", "Reihe", widgets.Compact(), required=True)
    name = Column("name", "Bezeichnung")
    origin = Column("source", "Quelle")
    destatis_code = Column("destatis_code", "Destatis-Code")


class IndexValueResource(MasterResource):
    model = models.IndexValue
    key = ("series", "span", "base_year")
    series = _series_column()
    span = Column(
        "span", "Zeitraum", _Span(), required=True, also=("Periode", "Jahr", "Monat", "Datum")
    )
    value = Column("value", "Wert", Number(), required=True, also=("Indexwert",))
    base_year = Column("base_year", "Basisjahr", Integer(), also=("Basis",))


class ChainFactorResource(MasterResource):
    model = models.ChainFactor
    key = ("series", "old_base", "new_base")
    series = _series_column()
    old_base = Column("old_base", "Altes Basisjahr", Integer(), required=True)
    new_base = Column("new_base", "Neues Basisjahr", Integer(), required=True)
    factor = Column("factor", "Faktor", Number(), required=True)
