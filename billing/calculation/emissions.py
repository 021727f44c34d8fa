"""The CO2 figures that an invoice must disclose (CO2KostAufG § 3, with EBeV 2030 annex 2)."""

from decimal import Decimal
from fractions import Fraction

from msgspec import Struct

from heatutility.values.numbers import cents, rounded, trimmed, vat_on

KG_PER_NET_KWH = {"gas": Decimal("0.20088"), "oil": Decimal("0.2664"), "lpg": Decimal("0.2358")}
NET_PER_GROSS_KWH = Fraction("0.903")
"""Gas is bought on its gross calorific value; the factors refer to the net one."""
FIRST_YEAR = 2023


class Emission(Struct, frozen=True):
    year: int
    net_kwh: Decimal
    factor: Decimal
    kg: Decimal
    price: Decimal
    vat_percent: Decimal
    net_cost: Decimal
    working: str = ""
    """How `net_kwh` follows from the heat."""
    ratio_from: int | None = None
    """The earlier year whose ratio of fuel to heat stands in for that of the running one."""

    @property
    def cost(self) -> Decimal:
        return self.net_cost + vat_on(self.net_cost, self.vat_percent)


def emission(
    year: int,
    fuel: str,
    bought_kwh: Fraction,
    price: Decimal,
    vat_percent: Decimal,
    factor: Decimal | None = None,
) -> Emission:
    """`price` is in euros per tonne. `factor`, in kg per net kWh, replaces the statutory one."""
    # Each figure follows from the one printed before it.
    net_kwh = trimmed(bought_kwh * (NET_PER_GROSS_KWH if fuel == "gas" else 1), 1)
    factor = factor or KG_PER_NET_KWH[fuel]
    kg = rounded(net_kwh * factor, 2)
    return Emission(
        year=year,
        net_kwh=net_kwh,
        factor=factor,
        kg=kg,
        price=price,
        vat_percent=vat_percent,
        net_cost=cents(kg * price / 1000),
    )
