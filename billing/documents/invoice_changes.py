"""Shows on a correction which of its inputs have changed."""

from collections.abc import Iterator

from billing.content import InvoiceContent
from billing.documents.invoice_annex import Derivations
from contracts.pricing.derivation import values_in
from heatutility.printing.blocks import Block, Column, Row, Table, row
from heatutility.values.numbers import german
from heatutility.values.periods import german_day


def changed_inputs(content: InvoiceContent, derivations: Derivations) -> Iterator[Block]:
    rows = [row(each.what, each.before, each.after) for each in content.changes]
    rows += _price_rows(content, derivations)
    if rows:
        columns = [Column("Angabe", 56), Column("Bisher", 22, True), Column("Neu", 22, True)]
        yield Table(columns, rows)


def _price_rows(content: InvoiceContent, derivations: Derivations) -> Iterator[Row]:
    """Each price that differs, followed by the values behind it that do."""
    said = set()
    sharing = content.calculation.sharing
    units = {line.name: line.price_unit for line in (sharing.lines if sharing else content.lines)}
    for new in (used for used in content.calculation.prices if used.name in units):
        for old in content.replaced_prices:
            days = old.period & new.period
            if old.name != new.name or not days or old.value == new.value:
                continue
            if (key := (old.derivation, new.derivation)) in said:
                continue
            said.add(key)
            what = f"{new.name} ab {german_day(days.start)} in {units[new.name]}"
            yield row(what, german(old.value), german(new.value))
            before, after = (values_in(derivations[each.derivation]) for each in (old, new))
            for symbol, value in after.items():
                if before.get(symbol, value) != value:
                    yield row(f"darin {symbol}, siehe Anlage", before[symbol], value)
