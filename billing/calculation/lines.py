"""The lines of an invoice, and the VAT on them."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from msgspec import Struct, structs

from billing.calculation.vat import Tax, summed_by_rate, tax_in, taxes_on
from heatutility.values.batches import grouped
from heatutility.values.numbers import ZERO
from heatutility.values.periods import Period

MINIMUM_TAKE = "Mindestabnahme"
ONCE = Fraction(1)


class Line(Struct, frozen=True, omit_defaults=True):
    name: str
    period: Period
    quantity: Fraction
    unit: str
    price: Decimal
    price_unit: str
    net: Decimal
    vat_percent: Decimal | None
    quantity_text: str = ""
    note: str = ""
    provisional: bool = False
    multiplier: Fraction = ONCE
    """The kW, m² or other units that a price is charged for."""
    gross: Decimal | None = None
    """Only where the price includes VAT."""

    def __neg__(self) -> "Line":
        gross = None if self.gross is None else ZERO - self.gross
        return structs.replace(self, quantity=-self.quantity, net=ZERO - self.net, gross=gross)

    @property
    def amount(self) -> Decimal:
        """Quantity × price, be that net or gross."""
        return self.net if self.gross is None else self.gross

    @property
    def figures(self) -> tuple[object, ...]:
        """What must differ for a correction to be worth making."""
        return (
            self.name,
            self.period,
            self.quantity,
            self.price,
            self.net,
            self.vat_percent,
            self.gross,
        )


def lump_sum_line(
    name: str, period: Period, net: Decimal, vat_percent: Decimal | None, note: str = ""
) -> Line:
    return Line(
        name=name,
        period=period,
        quantity=Fraction(1),
        unit="Stück",
        price=net,
        price_unit="EUR",
        net=net,
        vat_percent=vat_percent,
        quantity_text="1",
        note=note,
    )


def taxes(lines: Iterable[Line]) -> list[Tax]:
    """Once per rate: on the sum of the net lines, and out of the sum of the gross ones."""
    lines = list(lines)
    on_nets = taxes_on((line.vat_percent, line.net) for line in lines if line.gross is None)
    by_rate = grouped(
        (line for line in lines if line.gross is not None), lambda line: line.vat_percent
    )
    taken_out = [
        tax_in(sum((line.amount for line in same), ZERO), rate) for rate, same in by_rate.items()
    ]
    return summed_by_rate([*on_nets, *taken_out])


def with_nets(lines: Iterable[Line]) -> list[Line]:
    """Takes the VAT out of gross lines by running totals, so that the nets add up."""
    so_far: dict[Decimal | None, Decimal] = defaultdict(lambda: ZERO)
    result = []
    for line in lines:
        if line.gross is None:
            result.append(line)
            continue
        rate = line.vat_percent
        before = tax_in(so_far[rate], rate)
        so_far[rate] += line.gross
        result.append(structs.replace(line, net=tax_in(so_far[rate], rate).net - before.net))
    return result
