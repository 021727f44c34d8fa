"""The pages of an invoice that show how each figure comes about."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from msgspec.structs import replace

from billing.calculation.heat import MeterUse
from billing.calculation.lines import Line
from billing.calculation.lines import taxes as taxes_of
from billing.calculation.seasons import EVEN_DAYS, seasons, spread_of
from billing.calculation.vat import Tax, summed_by_rate
from billing.content import Advance, Calculation, InvoiceContent, gross_of
from heatutility.printing.blocks import Block, Column, Row, Table, Text, note, row, total
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO, euro, german, percent
from heatutility.values.periods import Period, german_day, german_month, german_months

NOT_APPORTIONABLE = "nicht umlagefähig"


def meter_table(uses: Sequence[MeterUse], *last: Row) -> Table:
    columns = [
        Column("Zähler", 20),
        Column("Datum", 13),
        Column("Ermittelt", 47),
        Column("Stand", 20, numeric=True),
    ]
    are_added = bool(last) and len(uses) > 1
    rows = [each for use in uses for each in _meter_rows(use, is_added=are_added)]
    return Table(columns, [*rows, *_split_rows(uses), *last])


def meters(calculation: Calculation) -> Iterator[Block]:
    if calculation.meters and calculation.sharing:
        yield meter_table(calculation.meters)
    elif calculation.meters:
        yield meter_table(calculation.meters, total("Verbrauch", f"{german(calculation.kwh)} kWh"))
    for other in calculation.others:
        medium, unit = other.gauge
        yield meter_table(other.meters, total(medium.value, f"{german(other.quantity)} {unit}"))
        if spread_of(medium, seasons()) is EVEN_DAYS and _has_calculated_states(other.meters):
            yield Text("* Nicht abgelesen, sondern nach Tagen verteilt.", "small")
    if goes_by_season(calculation):
        yield Text(
            "* Nicht abgelesen, sondern nach der Jahreszeit verteilt (siehe Anlage). Mengen sind "
            "fortlaufend gerundet.",
            "small",
        )


def goes_by_season(calculation: Calculation) -> bool:
    """Whether it has a state that the months' weights have given."""
    uses = [*calculation.meters, *(calculation.sharing.meters if calculation.sharing else ())]
    for other in calculation.others:
        if spread_of(other.gauge.medium, seasons()) is not EVEN_DAYS:
            uses += other.meters
    return _has_calculated_states(uses)


def _has_calculated_states(uses: Sequence[MeterUse]) -> bool:
    return any(state.is_calculated for use in uses for state in use.states)


def _meter_rows(use: MeterUse, *, is_added: bool) -> Iterator[Row]:
    for position, state in enumerate(use.states):
        footnote = "*" if state.is_calculated else ""
        yield row(
            use.number if position == 0 else "",
            german_day(state.day),
            f"{state.origin.value}{footnote} {state.working}".strip(),
            f"{german(state.value)} {use.unit}",
        )
    for state in use.based_on:
        yield note(
            f"Grundlage: {german(state.value)} {use.unit}, {state.origin.value} am "
            f"{german_day(state.day)}."
        )
    if use.conversion or use.rolled_over or is_added:
        rollover = " (das Zählwerk ist übergelaufen)" if use.rolled_over else ""
        result = f" = {german(use.kwh)} kWh" if use.gives_kwh else ""
        converted = f" {use.conversion}{result}" if use.conversion else ""
        yield note(f"Unterschied{rollover}: {german(use.difference)} {use.unit}{converted}")


def _split_rows(uses: Sequence[MeterUse]) -> Iterator[Row]:
    """For the parts of the period to which several meters have added."""
    parts = ((days, use, kwh) for use in uses for days, kwh in use.kwh_by_part)
    for days, own in grouped(parts, lambda part: part[0]).items():
        if len(own) > 1:
            terms = " + ".join(f"{german(kwh)} (Zähler {use.number})" for _, use, kwh in own)
            _, first, _ = own[0]
            unit = "kWh" if first.gives_kwh else first.unit
            yield note(f"{days}: {terms} = {german(sum(kwh for *_, kwh in own))} {unit}")


def quantity_of(line: Line) -> str:
    if not line.quantity_text:
        return f"{german(line.quantity)} {line.unit}"
    return f"\N{MINUS SIGN}({line.quantity_text})" if line.quantity < 0 else line.quantity_text


def _name(line: Line) -> str:
    remarks = [line.note] if line.note else []
    if line.provisional:
        remarks.append("vorläufig")
    return f"{line.name} ({', '.join(remarks)})" if remarks else line.name


def price_of(line: Line) -> str:
    return f"{german(line.price)} {line.price_unit.replace('EUR', '€')}"


def _rate(value: Decimal | None) -> str:
    return "ohne" if value is None else percent(value)


def are_gross(lines: Sequence[Line]) -> bool:
    return bool(lines) and all(line.gross is not None for line in lines)


def lines_table(
    lines: Sequence[Line], *, always_net: bool = False, known_days: Period | None = None
) -> Table:
    """Gross if all its prices are. Among net lines, a gross one shows its amount in a remark.

    If all lines are for the `known_days`, those are not repeated.
    """
    is_dated = any(line.period != known_days for line in lines)
    is_gross = are_gross(lines) and not always_net
    basis = "brutto" if is_gross else "netto"
    columns = [
        *(
            [Column("Position", 21), Column("Zeitraum", 24)]
            if is_dated
            else [Column("Position", 45)]
        ),
        Column("Menge", 19, numeric=True),
        Column(f"Preis {basis}", 16, numeric=True),
        Column("USt", 7, numeric=True),
        Column(basis.capitalize(), 13, numeric=True),
    ]
    rows = []
    amounts = [line.amount if is_gross else line.net for line in lines]
    for line, amount in zip(lines, amounts, strict=True):
        stands_out = line.gross is not None and not is_gross
        price = price_of(line) + (" brutto" if stands_out and line.unit != "EUR" else "")
        cells = (_name(line), *[str(line.period)] * is_dated, quantity_of(line), price)
        rows.append(row(*cells, _rate(line.vat_percent), euro(amount)))
        if stands_out:
            rows.append(
                note(f"Das sind {euro(line.amount)} brutto; die Umsatzsteuer ist herausgerechnet.")
            )
    rows.append(total(f"Summe {basis}", euro(sum(amounts, ZERO))))
    return Table(columns, rows)


def apportionable(lines: Sequence[Line]) -> Iterator[Block]:
    """For landlords, who may pass on only part of the cost to their tenants."""
    landlord_lines = [line for line in lines if line.note == NOT_APPORTIONABLE]
    landlord_part = gross_of(taxes_of(landlord_lines))
    if landlord_part:
        tenant_part = gross_of(taxes_of(lines)) - landlord_part
        yield Text(
            f"Mit Umsatzsteuer sind {euro(tenant_part)} umlagefähig und {euro(landlord_part)} "
            f"{NOT_APPORTIONABLE}.",
            "small",
        )


def _tax_cells(tax: Tax) -> list[str]:
    return [euro(tax.net), euro(tax.vat), euro(tax.gross)]


def untaxed_label(content: InvoiceContent) -> str:
    is_fee = all(line.unit == "Stück" for line in content.lines if line.vat_percent is None)
    return "Nicht steuerbarer Schadensersatz" if is_fee else "Nicht steuerbar"


def _tax_label(tax: Tax, content: InvoiceContent) -> str:
    if tax.percent is None:
        return untaxed_label(content)
    return f"Umsatzsteuer {percent(tax.percent)}"


def _tax_total(label: str, taxes: Sequence[Tax]) -> Row:
    net = sum((tax.net for tax in taxes), ZERO)
    vat = sum((tax.vat for tax in taxes), ZERO)
    return total(label, *_tax_cells(Tax(percent=None, net=net, vat=vat)))


_TAX_COLUMNS = [
    Column("Netto", 15, numeric=True),
    Column("Umsatzsteuer", 15, numeric=True),
    Column("Brutto", 15, numeric=True),
]


def taxes(content: InvoiceContent) -> Iterator[Block]:
    """With the advances and their VAT deducted, as UStG § 14 (5) requires."""
    rows = [row(_tax_label(tax, content), *_tax_cells(tax)) for tax in content.taxes]
    if len(rows) == 1:
        rows = [_tax_total(f"Rechnungsbetrag, {rows[0].cells[0]}", content.taxes)]
    else:
        rows.append(_tax_total("Rechnungsbetrag", content.taxes))
    if content.advances:
        rows += _advance_rows(content.advances)
        paid = [-advance.tax for advance in content.advances]
        rows.append(_tax_total("Saldo", [*content.taxes, *paid]))
    yield Table([Column("", 55), *_TAX_COLUMNS], rows)


def _advance_rows(paid: Sequence[Advance]) -> Iterator[Row]:
    """Months with equal payments make one row, and so does a sum from earlier books."""

    def kind(advance: Advance) -> object:
        return advance.tax.percent, None if advance.taken_over == "sum" else advance.tax.gross

    by_month = grouped(paid, lambda each: (each.month, each.tax.percent, each.taken_over == "sum"))
    monthly = [
        replace(parts[0], tax=summed_by_rate(part.tax for part in parts)[0])
        for parts in by_month.values()
    ]
    for equal in grouped(monthly, kind).values():
        first = equal[0]
        label = f"Abschläge laut Buchhaltung zu {_rate(first.tax.percent)}"
        if first.taken_over != "sum":
            months = german_months(advance.month for advance in equal)
            times = f": {len(equal)} × {euro(abs(first.tax.gross))}" if equal[1:] else ""
            label = f"Gezahlt für {months}{times} mit {_rate(first.tax.percent)}"
        cells = _tax_total("", [-advance.tax for advance in equal]).cells[1:]
        yield row(label, *cells)


def advances(content: InvoiceContent) -> Table:
    """Each payment with its day, as an e-invoice lists them."""
    rows = [
        row(
            german_month(advance.month),
            "laut Buchhaltung" if advance.taken_over else german_day(advance.paid_on),
            _rate(advance.tax.percent),
            *_tax_cells(advance.tax),
        )
        for advance in content.advances
    ]
    rows.append(_tax_total("Summe", [advance.tax for advance in content.advances]))
    columns = [
        Column("Abschlag für", 25),
        Column("Gezahlt am", 20),
        Column("Satz", 10, numeric=True),
        *_TAX_COLUMNS,
    ]
    return Table(columns, rows)
