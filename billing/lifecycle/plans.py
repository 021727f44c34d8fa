"""Proposes and changes instalments, and tells the customer with a plan letter."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.calculation.forecast import Forecast
from billing.content import NewInstalment
from billing.documents import correspondence
from billing.documents.invoice_details import forecast_blocks
from billing.documents.invoice_summary import instalment_callout
from billing.ledger import store
from billing.ledger.instalments import Instalments
from billing.lifecycle.consumption import Expectation, billed_last, expected
from billing.models import Document
from billing.runs.expected_cost import expected_cost
from billing.runs.groups import Group, Member, group_keys, key_batches, load_groups, load_member
from billing.runs.office import Office
from contracts.models import Contract
from heatutility.batches import Progress, silent
from heatutility.blocks import Block, Column, Table, Text, row
from heatutility.errors import Refused
from heatutility.locks import books_locked
from heatutility.numbers import euro, percent, vat_in, whole
from heatutility.periods import LATEST, german_day, german_month, month_start


def forecast_for(
    member: Member, use: Expectation | None, day: date, office: Office
) -> Forecast | None:
    with suppress(Refused):
        day = max(day, member.contract.start)
        return expected_cost(member, whole(use.yearly_kwh), day, office.catalogue) if use else None
    return None


def propose(group: Group, member: Member, day: date, office: Office) -> Forecast | None:
    if not member.gets_a_proposed_instalment(day):
        return None
    return forecast_for(member, expected(group, member, day), day, office)


def plan_blocks(new: NewInstalment, instalments: Instalments) -> Iterator[Block]:
    yield instalment_callout(new)
    rows = []
    for month in instalments.months_due_from(new.due_dates[0]):
        rate = instalments.account.vat.heat(due := instalments.due(month))
        vat = vat_in(new.amount, rate)
        rows.append(
            row(
                german_month(month),
                german_day(due),
                euro(new.amount - vat),
                f"{percent(rate)}: {euro(vat)}",
                euro(new.amount),
            )
        )
    columns = [
        Column("Monat", 24),
        Column("Fällig am", 18),
        Column("Netto", 17, True),
        Column("Umsatzsteuer", 24, True),
        Column("Brutto", 17, True),
    ]
    yield Table(columns, rows)
    yield Text("Danach gilt derselbe Betrag bis zur nächsten Abrechnung oder Änderung.", "small")
    if new.forecast and new.forecast.instalment == new.amount:
        yield from forecast_blocks(new.forecast, new.vat_percent)


def _announce(
    member: Member, new: NewInstalment, reason: str, day: date, office: Office
) -> Document:
    instalments = Instalments(member.account, office.deadlines)
    instalments.adopt(new, day)
    member.account.settle()
    if new.amount:
        body = [
            Text(f"dies ist Ihr Abschlagsplan. {reason}".strip()),
            *plan_blocks(new, instalments),
            office.how_to_pay(member.account, day),
        ]
    else:
        body = [
            Text(
                (
                    f"ab {german_month(new.first_month)} zahlen Sie keine Abschläge mehr. {reason}"
                ).strip()
            )
        ]
    letter = correspondence.write(office, member.contract, day, "Ihr Abschlagsplan", body)
    return correspondence.as_document(member.contract, "plan", letter, member.account.user)


def _below_threshold(old: Decimal, new: Decimal, threshold: Decimal) -> bool:
    return bool(old) and 100 * abs(new - old) <= threshold * old


def change_instalment(
    *,
    contract: Contract,
    amount: Decimal,
    day: date,
    reason: str = "",
    not_before: date | None = None,
    agreed: bool = False,
    user: str = "",
) -> Document:
    """The same amount again just issues the plan letter."""
    if amount < 0:
        raise Refused("Ein Abschlag kann nicht negativ sein.")
    with books_locked():
        office = Office()
        group, member = load_member(contract, office.catalogue, user)
        instalments = Instalments(member.account, office.deadlines)
        new = instalments.announce(amount, day, propose(group, member, day, office), not_before)
        if not new:
            raise Refused(
                "Für diesen Vertrag wird kein Abschlag mehr fällig, den Sie rechtzeitig "
                "ankündigen könnten."
            )
        threshold = member.agreement.terms(day).instalment_threshold
        if (
            not agreed
            and amount != new.previous
            and _below_threshold(new.previous, amount, threshold)
        ):
            raise Refused(
                f"Der Tarif sieht eine Anpassung erst bei mehr als {percent(threshold)} Änderung "
                "vor. "
                "Eine kleinere ist nur einvernehmlich möglich."
            )
        document = _announce(member, new, reason, day, office)
        store.save([member.account])
        correspondence.send([document])
    return document


@dataclass(frozen=True)
class Adjustment:
    day: date
    least_percent: Decimal
    """Applies where the tariff's own threshold is lower."""
    network: int | None = None
    user: str = ""


def adjust_to_prices(
    order: Adjustment, *, keep: bool, progress: Progress = silent
) -> list[tuple[Contract, NewInstalment]]:
    """A new instalment wherever the billed use now costs enough more or less."""
    office, changed = Office(), []
    contracts = Contract.objects.exclude(end__lt=month_start(order.day, 1))
    if order.network:
        contracts = contracts.filter(supply_point__network=order.network)
    for keys in key_batches(group_keys(contracts.values_list("pk", flat=True)), progress):
        with books_locked():
            members = [
                m
                for group in load_groups(keys, office.catalogue, order.user)
                for m in group.members
            ]
            found = [
                (member, new) for member in members if (new := _adjusted(member, order, office))
            ]
            if keep:
                reason = (
                    "Weil sich die Preise geändert haben, passen wir den Abschlag an (§ 25 Abs. "
                    "2 AVBFernwärmeV)."
                )
                documents = [
                    _announce(member, new, reason, order.day, office) for member, new in found
                ]
                store.save([member.account for member, _ in found])
                correspondence.send(documents)
            changed += [(member.contract, new) for member, new in found]
    return changed


def _adjusted(member: Member, order: Adjustment, office: Office) -> NewInstalment | None:
    instalments = Instalments(member.account, office.deadlines)
    old = instalments.agreed(LATEST)
    if not old or not (year := forecast_for(member, billed_last(member), order.day, office)):
        return None
    threshold = max(member.agreement.terms(order.day).instalment_threshold, order.least_percent)
    if _below_threshold(old, year.instalment, threshold):
        return None
    return instalments.announce(year.instalment, order.day, year)
