"""Offers staff the likeliest ways to settle each waiting entry, and carries out their choice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from billing.bank import (
    assigning,
    clues,
    confirming,
    lost_sums,
    matching,
    orders,
    payers,
    reversals,
    verdicts,
)
from billing.bank.names import Names
from billing.bank.verdicts import Verdict
from billing.models import Assignment, BankEntry, Entry, OpenItem, PayerRule, SepaFile, SepaOrder
from contracts.models import Contract
from heatutility.db.locks import books_locked
from heatutility.values.errors import Refused
from heatutility.values.numbers import counted, parse_id
from heatutility.values.periods import add_months, german_day

OFFERS = 4
_WAS_UNDONE = "Was schon einmal bearbeitet war, entscheiden Sie."


class Offer(NamedTuple):
    choice: str
    """What `choose` takes."""
    label: str
    why: str
    is_likely: bool = True
    """If not, staff must choose it by its number, and not just confirm it."""


@dataclass(frozen=True)
class Case:
    row: BankEntry
    doubt: str
    offers: list[Offer]
    """Best first."""
    file: SepaFile | None = None
    """The file on whose page staff can go on."""


def cases(rows: Sequence[BankEntry]) -> list[Case]:
    files = confirming.files_near(rows)
    return [_case(verdict, files) for verdict in verdicts.judge(rows, Names())]


def _case(verdict: Verdict, files: list[SepaFile]) -> Case:
    row = verdict.row
    if row.assignment.state == Assignment.State.SHORT:
        return Case(row, row.assignment.reason, [], confirming.file_named_by(row, files))
    if (known := reversals.taken_back_by(row)) and known.order and not known.entries:
        doubt = "Der Auftrag ist bekannt. Es fehlt noch der Auszug, der ihn ausgeführt hat."
        return Case(row, doubt, [], known.order.file)
    if known and known.order:
        payment = known.entries[0]
        again = Offer(
            f"return:{payment.pk}", f"Rückbuchung der {payment}", _named(payment.contract)
        )
        return Case(row, _WAS_UNDONE, [again])
    files = [] if row.is_return else confirming.possible_files(row, files)
    offers = list(_offers(verdict))[:OFFERS]
    for file in files:
        if fitting := confirming.orders_adding_up(file, row, also_freed=True):
            is_freed = any(order.state == SepaOrder.State.VOID for order in fitting)
            why = (
                "passt: Summe, obwohl ganz oder zum Teil verworfen" if is_freed else "passt: Summe"
            )
            offers.append(Offer(f"file:{file.pk}", f"Ist die Datei {file}", why, is_likely=False))
    if not offers and confirming.names_no_payer(row):
        awaited = (
            each for each in files if each.total > abs(row.amount) and orders.unconfirmed(each)
        )
        doubt = (
            "Eine Summe ohne Einzelposten. Lesen Sie diese ein (camt.054), oder geben Sie bei "
            "einer SEPA-Datei frei, was die Bank ausgelassen hat."
        )
        if row in lost_sums.waiting():
            doubt = f"Das kann eine SEPA-Datei von nach der Sicherung sein. {lost_sums.REMEDY}"
        return Case(row, doubt, [], next(awaited, None))
    return Case(row, verdict.doubt or _WAS_UNDONE, offers)


def _named(contract: Contract) -> str:
    return f"Vertrag {contract}, {contract.customer.name}"


def _offers(verdict: Verdict) -> Iterator[Offer]:
    row = verdict.row
    best = clues.possible_contracts(row, verdict.clues)[:OFFERS]
    contracts = Contract.objects.select_related("customer").in_bulk(best)

    if verdict.may_be_in_books:
        yield Offer("known:0", "Ist schon erfasst", "wird nicht noch einmal gebucht")
    if order := verdict.order:
        label = f"Ist unser Auftrag zum {german_day(order.file.date)}: {order.purpose}"
        yield Offer(f"order:{order.pk}", label, _named(order.contract), is_likely=False)
    for entry in verdict.similar:
        yield Offer(f"link:{entry.pk}", f"Ist die {entry}", _named(entry.contract))
    for contract in (contracts[pk] for pk in best):
        why = f"passt: {verdict.clues.why(contract.pk)}"
        is_likely = verdict.clues.is_likely(contract.pk)
        if row.amount > 0:
            yield Offer(f"contract:{contract.pk}", _named(contract), why, is_likely)
        elif payment := _last_fitting_payment(row, contract):
            label = f"Rückbuchung der {payment}"
            yield Offer(f"return:{payment.pk}", label, f"{_named(contract)}; {why}", is_likely)
        elif contract.open_items.filter(amount=row.amount).exists():
            yield Offer(
                f"contract:{contract.pk}", f"Auszahlung, {_named(contract)}", why, is_likely
            )


def _last_fitting_payment(row: BankEntry, contract: Contract) -> Entry | None:
    payments = Entry.not_reversed().filter(
        contract=contract,
        kind=Entry.Kind.PAYMENT,
        date__range=(add_months(row.date, -reversals.MONTHS_TO_RECLAIM), row.date),
    )
    newest_first = payments.order_by("-date", "-pk")
    return next((each for each in newest_first if reversals.amount_fits(row, -each.amount)), None)


def choose(*, row: BankEntry, choice: str, user: str = "") -> str:
    """Returns what has happened. Entries that the choice has made certain are booked too."""
    with books_locked():
        if not Assignment.objects.filter(pk=row.pk, state__in=Assignment.WAITING).exists():
            raise Refused("Dieser Umsatz wurde inzwischen bearbeitet.")
        done = _carry_out(row, choice, user)
        if further := matching.match_waiting(user=user):
            done += f" Damit {counted(further, 'Umsatz', 'Umsätze')} von selbst erledigt."
    return " ".join([done, *(warning for _, warning in orders.collecting_twice())])


def book_on(row: BankEntry, contract: Contract, user: str) -> str:
    """Money out must be a return or use up a credit. For anything else there is “Aufteilen”."""
    if row.amount < 0 and row.is_return and (payment := _last_fitting_payment(row, contract)):
        assigning.assign_return(row=row, payment=payment, user=user)
        return f"Die {payment} ist auf Vertrag {contract} zurückgebucht."
    with books_locked():
        assigning.assign(row=row, shares=[(contract, row.amount)], user=user)
        if OpenItem.objects.filter(entry__allocations__bank_entry=row, amount__gt=0).exists():
            raise Refused(
                f"Vertrag {contract} hat weder ein solches Guthaben noch eine passende Zahlung. "
                "Soll der Betrag dort zur Forderung werden, buchen Sie ihn bitte mit „Aufteilen“."
            )
    return f"{row} ist auf Vertrag {contract}, {contract.customer.name} gebucht."


def _carry_out(row: BankEntry, choice: str, user: str) -> str:
    action, _, key = choice.partition(":")
    pk = parse_id(key)
    if action == "contract" and (contract := Contract.objects.filter(pk=pk).first()):
        return book_on(row, contract, user)
    if action == "order" and (order := confirming.unconfirmed_orders().filter(pk=pk).first()):
        if order.signed_amount != row.amount:
            raise Refused("Der Auftrag hat einen anderen Betrag als der Umsatz.")
        assigning.confirm_orders([(row, order)], f"von {user or 'Hand'}", user)
        return f"{row} ist als unser eigener Auftrag gebucht."
    if action == "file" and (file := SepaFile.objects.defer("xml").filter(pk=pk).first()):
        fitting = confirming.orders_adding_up(file, row, also_freed=True)
        if not fitting or file.is_debit != (row.amount > 0):
            raise Refused("Die Datei passt nicht mehr zu dem Umsatz.")
        confirming.confirm_sum(row, fitting, user)
        return f"Gebucht: {file}."
    if action == "link" and (entry := Entry.objects.filter(pk=pk).first()):
        assigning.link(row=row, entry=entry, user=user)
        return f"{row} ist mit der {entry} verknüpft."
    if action == "return" and (entry := Entry.objects.filter(pk=pk).first()):
        assigning.assign_return(row=row, payment=entry, user=user)
        return f"Die {entry} ist zurückgebucht."
    if action == PayerRule.Kind.SEVERAL:
        return f"Gemerkt: {payers.teach(row, action)}."
    if action in ("foreign", "known", PayerRule.Kind.STRANGER):
        rule = (
            f" Gemerkt: {payers.teach(row, action)}." if action == PayerRule.Kind.STRANGER else ""
        )
        reason = "schon erfasst" if action == "known" else ""
        assigning.mark_foreign(rows=[row.pk], user=user, reason=reason)
        return f"{row} ist erledigt und auf kein Kundenkonto gebucht.{rule}"
    raise Refused("Bitte wählen Sie einen Vertrag.")
