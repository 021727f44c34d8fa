"""Books a bank entry on contracts, or marks it as foreign."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import F

from billing import return_reasons
from billing.bank import identity, references, returns
from billing.bank.precedents import Precedents
from billing.bank.reversals import MOST_BANK_CHARGES
from billing.ledger import store
from billing.ledger.account import Account
from billing.ledger.payments import Payment, book_payments
from billing.models import Allocation, Assignment, BankEntry, Entry, Mandate, SepaOrder, Service
from contracts.catalogue import Catalogue
from contracts.models import Charge, Contract
from heatutility.db import bulk
from heatutility.db.locks import books_locked
from heatutility.db.records import update_without_history
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import cents, euro

State = Assignment.State
Shares = Sequence[tuple[Contract, Decimal]]
_ENTERED = "war schon gebucht"


def mark(ids: Sequence[int], state: str, reason: str) -> None:
    Assignment.objects.filter(pk__in=bulk.among(ids)).update(state=state, reason=reason[:200])


def _book_or_link(payments: Sequence[Payment], user: str) -> list[Entry]:
    """What staff have entered with the same contract, day and amount is not booked again."""
    books = Precedents({each.contract_id for each in payments}, {each.day for each in payments})
    entered = [books.take_same(each.contract_id, each.day, each.amount) for each in payments]
    new = [payment for payment, entry in zip(payments, entered, strict=True) if not entry]
    booked = iter(book_payments(payments=new, user=user))
    return [entry or next(booked) for entry in entered]


def book(matches: Sequence[tuple[BankEntry, Payment, str]], user: str) -> None:
    """Each match is a bank entry, the payment to book for it, and the reason that staff see."""
    entries = _book_or_link([payment for _, payment, _ in matches], user)
    allocations = []
    ids_by_reason = defaultdict(list)
    for (row, _, reason), entry in zip(matches, entries, strict=True):
        allocations.append(Allocation(bank_entry=row, entry=entry))
        ids_by_reason[reason if entry.bank_entry_id else f"{reason}; {_ENTERED}"].append(row.pk)
    Allocation.objects.bulk_create(allocations)
    for reason, ids in ids_by_reason.items():
        mark(ids, State.BOOKED, reason)


def execute(orders: Sequence[tuple[SepaOrder, date, int | None]], user: str) -> None:
    """Books the orders that are not booked yet, each debit on its own claim.

    Each order comes with the day of its execution and the id of its bank entry, if there is one.
    """
    for order, *_ in orders:
        if order.state == SepaOrder.State.VOID:
            # Freeing it took back its use of the mandate.
            day = order.file.date
            Mandate.objects.filter(orders=order).exclude(last_used__gt=day).update(last_used=day)
    unbooked = [each for each in orders if not each[0].payment_id]
    payments = [
        Payment(
            contract_id=order.contract_id,
            day=day,
            amount=order.signed_amount,
            text="Lastschrift" if order.claim_id else "Erstattung",
            names=[order.claim_id] if order.claim_id else [],
            exact=True,
            bank_entry=bank_entry_id,
        )
        for order, day, bank_entry_id in unbooked
    ]
    for (order, *_), entry in zip(unbooked, _book_or_link(payments, user), strict=True):
        order.payment = entry
    done = [order for order, *_ in orders if order.state != SepaOrder.State.RETURNED]
    for order in done:
        order.state = SepaOrder.State.DONE
    SepaOrder.objects.bulk_create(
        done, update_conflicts=True, unique_fields=["id"], update_fields=["state", "payment"]
    )
    _note_collected_accounts(done)


def _note_collected_accounts(orders: Sequence[SepaOrder]) -> None:
    """Once the bank has collected from a new account, further debits declare no change."""
    collected = {order.mandate_id: order.iban for order in orders if order.mandate_id}
    for mandate in Mandate.objects.filter(pk__in=collected).exclude(known_iban=F("iban")):
        if collected[mandate.pk] == mandate.iban:
            update_without_history(mandate, known_iban=mandate.iban)


def confirm_orders(pairs: Sequence[tuple[BankEntry, SepaOrder]], reason: str, user: str) -> None:
    """Executes each order, and records the bank entry that shows it."""
    execute([(order, row.date, row.pk) for row, order in pairs], user)
    Allocation.objects.bulk_create(
        Allocation(bank_entry=row, entry_id=order.payment_id or 0, order=order)
        for row, order in pairs
    )
    mark(list({row.pk for row, _ in pairs}), State.BOOKED, reason)


def book_return(
    row: BankEntry,
    entries: Sequence[Entry],
    order: SepaOrder | None,
    *,
    user: str,
    reason: str = "",
) -> None:
    """Reopens what the entries had settled. A returned debit also raises the tariff's charge.

    `reason` is the bank's code, for a statement that lacks it.
    """
    reason = reason or returns.reason_of(row)
    orders = {each.payment_id: each for each in SepaOrder.objects.filter(payment__in=entries)}
    charges = sum((entry.amount for entry in entries), -row.amount)
    for left, entry in zip(range(len(entries), 0, -1), entries, strict=True):
        own_order = orders.get(entry.pk, order)
        with store.booking(entry.contract, user) as account:
            # Staff may have entered the return by hand.
            if account.stands(payment := account.entry(entry.pk)):
                text = _return_text(row, reason)
                reopened = account.reverse(payment, row.date, text, bank_entry=row)
                # There is no order that could keep the objection.
                if not own_order and reason in return_reasons.OBJECTIONS:
                    for claim in reopened:
                        account.arrangements.ask_for_transfer(claim)
            is_free = own_order is not None and _is_rate_charged(account, own_order)
            if own_order and (twin := returns.twin_of(own_order)):
                returns.settle_with_twin(account, twin, row.date)
                is_free = True
        bank_fee = cents(charges / left)
        charges -= bank_fee
        service = None
        # Where a whole batch is taken back at no cost, the bank has corrected itself.
        was_debit = (
            row.amount < 0 and (own_order or row.mandate) and (len(entries) == 1 or bank_fee)
        )
        if was_debit and not is_free and reason not in return_reasons.OUR_FAULT:
            service = _charge_for_return(entry.contract, row.date, bank_fee)
        reversal = Entry.objects.get(reverses=entry)
        Allocation.objects.create(bank_entry=row, entry=reversal, order=own_order, service=service)
        if own_order:
            own_order.state = SepaOrder.State.RETURNED
            own_order.returned_on = row.date
            own_order.save()
            returns.heed(own_order, reason, row.date)
        else:
            returns.heed_for_others_debit(row, entry.contract_id, reason)
    mark([row.pk], State.BOOKED, "Rückbuchung")


def _is_rate_charged(account: Account, order: SepaOrder) -> bool:
    """A plan's rate goes out as one debit for each claim, but costs only one charge."""
    plan = account.arrangements.plan_of(account.entry(order.claim_id)) if order.claim_id else None
    if not plan:
        return False
    same_rate = Allocation.objects.filter(order__file=order.file_id, order__claim__in=plan.claims)
    return same_rate.exclude(service=None).exists()


def _return_text(row: BankEntry, reason: str) -> str:
    return return_reasons.in_words(reason) if reason else row.text[:300]


def _charge_for_return(contract: Contract, day: date, bank_fee: Decimal) -> Service | None:
    charge = Catalogue().agreement(contract).tariffs.on(day).charge(Charge.RETURNED_DEBIT, day)
    if not charge:
        return None
    return Service.objects.create(
        contract=contract, name=charge.name, day=day, cost=bank_fee if charge.at_cost else None
    )


def require_state(row: BankEntry, *, waiting: bool) -> None:
    """Refuses if the entry is no longer in the state in which the user saw it."""
    states = Assignment.WAITING if waiting else (State.BOOKED, State.FOREIGN)
    if not Assignment.objects.filter(pk=row.pk, state__in=states).exists():
        raise Refused("Dieser Umsatz wurde inzwischen bearbeitet.")


def entered_nearby(row: BankEntry, shares: Shares) -> dict[tuple[Contract, Decimal], Entry]:
    """The shares that staff may have entered under another day, each with that entry."""
    books = Precedents({contract.pk for contract, _ in shares}, {row.date})
    found = {}
    for contract, amount in shares:
        is_linked_anyway = books.take_same(contract.pk, row.date, amount)
        if not is_linked_anyway and (entry := books.take_near(contract.pk, row.date, amount)):
            found[contract, amount] = entry
    return found


def assign(*, row: BankEntry, shares: Shares, user: str = "", link_nearby: bool = False) -> None:
    """Books the entry on these contracts. The shares must carry its sign and add up to it.

    With `link_nearby`, those that `entered_nearby` finds are not booked again.
    """
    total = sum((amount for _, amount in shares), Decimal(0))
    if any(amount * row.amount <= 0 for _, amount in shares):
        raise Refused("Jeder Teil muss dasselbe Vorzeichen haben wie der Umsatz.")
    if total != row.amount:
        raise Refused(
            f"Die Teile ergeben {euro(abs(total))}, der Umsatz beträgt {euro(abs(row.amount))}."
        )
    with books_locked():
        require_state(row, waiting=True)
        _require_no_sum_of_debits(row, shares)
        invoices = references.in_entry(row).invoices
        named = Entry.objects.filter(invoice__number__in=invoices, amount__gt=0).order_by("pk")
        claims = grouped(named if row.amount > 0 else (), lambda claim: claim.contract_id)
        entered = entered_nearby(row, shares) if link_nearby else {}
        payments = [
            Payment(
                contract.pk,
                entered.pop((contract, amount), row).date,
                amount,
                text=row.text,
                names=[claim.pk for claim in claims[contract.pk]],
                bank_entry=row.pk,
            )
            for contract, amount in shares
        ]
        book([(row, payment, _by(user)) for payment in payments], user)
        # Money that goes out may have reversed a debit.
        for order in SepaOrder.objects.filter(payment__reversal__bank_entry=row):
            row.allocations.filter(entry__reverses=order.payment_id).update(order=order)
            returns.heed(order, row.reason, row.date)
        for contract, _ in shares:
            returns.heed_for_others_debit(row, contract.pk, row.reason)


def _require_no_sum_of_debits(row: BankEntry, shares: Shares) -> None:
    """Booked as payments, the debits would stay with the bank and could be booked again."""
    is_short = Assignment.objects.filter(pk=row.pk, state=State.SHORT).exists()
    pending = SepaOrder.objects.filter(state=SepaOrder.State.PENDING)
    fitting = []
    for contract, amount in shares:
        orders = pending.filter(contract=contract)
        fitting += [each for each in orders if is_short or each.signed_amount == amount][:1]
    mirrors_a_file = not row.iban and len(fitting) == len(shares) > 1
    if fitting and (is_short or mirrors_a_file or identity.as_transaction(row).is_bare_sum):
        order = fitting[0]
        raise Refused(
            f"Für Vertrag {order.contract} liegt ein Auftrag bei der Bank ({order.file}). "
            "Wählen Sie unter „Bankumsätze klären“ diese Datei, oder geben Sie in ihr frei, "
            "was die Bank ausgelassen hat."
        )


def _by(user: str) -> str:
    return f"von {user or 'Hand'}"


def link(*, row: BankEntry, entry: Entry, user: str = "") -> None:
    """Records that the entry shows a payment which the books hold already."""
    with books_locked():
        require_state(row, waiting=True)
        if entry.amount != -row.amount or entry.allocations.exists() or hasattr(entry, "reversal"):
            raise Refused("Diese Buchung passt nicht mehr zu dem Umsatz.")
        order = SepaOrder.objects.filter(payment=entry).first()
        if order:
            execute([(order, row.date, row.pk)], user)
        Allocation.objects.create(bank_entry=row, entry=entry, order=order)
        mark([row.pk], State.BOOKED, f"{_by(user)}; {_ENTERED}")


def assign_return(*, row: BankEntry, payment: Entry, user: str = "") -> None:
    assign_returns(row=row, payments=[payment], user=user)


def assign_returns(
    *, row: BankEntry, payments: Sequence[Entry], reason: str = "", user: str = ""
) -> None:
    """Takes back these payments. What is left of the entry is the banks' charges, shared evenly."""
    paid = -sum((payment.amount for payment in payments), Decimal(0))
    charges = -row.amount - paid
    if charges < 0 or paid <= 0:
        raise Refused("Die Zahlung ist größer als die Rückbuchung.")
    if charges > MOST_BANK_CHARGES * len(payments) and row.original_amount != paid:
        raise Refused(
            f"Es blieben {euro(charges)} als Gebühr der Bank. Enthält der Umsatz mehrere "
            "Rücklastschriften, nennen Sie bitte alle oder lesen die Einzelposten ein (camt.054)."
        )
    with books_locked():
        require_state(row, waiting=True)
        if Allocation.objects.filter(entry__reverses__in=payments).exists():
            raise Refused("Diese Zahlung ist schon zurückgebucht.")
        book_return(row, payments, None, user=user, reason=reason)


def mark_foreign(*, rows: Sequence[int], user: str = "", reason: str = "") -> int:
    """Marks those of the entries that still wait as concerning no contract. Returns how many."""
    waiting = Assignment.objects.filter(pk__in=rows, state__in=Assignment.WAITING)
    why = "; ".join(filter(None, (_by(user), reason)))
    return waiting.update(state=State.FOREIGN, reason=why[:200])
