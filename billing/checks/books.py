"""Checks each account against the journal, its invoices and the rules on claims.

The first release could leave some of these faults behind. On its accounts they count as inherited.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from billing.ledger import advances, costs, journal, losses, standing, store, succession
from billing.ledger.account import GIVEN_UP, REFUNDABLE_KINDS, Account, Kind
from billing.models import Entry, ExportedPeriod, Invoice, JournalRow, SepaOrder, Tie
from billing.models.books import Purpose
from heatutility import models
from heatutility.db.locks import books_locked
from heatutility.registry import Inherited, check, repair
from heatutility.values.calendars import today
from heatutility.values.numbers import euro, vat_in

LAST_ENTRY_BEFORE_JOURNAL = "entries before the journal"
"""The counter that the upgrade from the first release sets."""
_REPAIR = "Das berichtigt „heatutility verify --repair“ mit neuen Buchungen."

Sums = defaultdict[str, Decimal]


@check("Bücher")
def books_follow_the_rules() -> Iterator[str]:
    counter = models.Counter.objects.filter(name=LAST_ENTRY_BEFORE_JOURNAL).first()
    last_old_entry = counter.last if counter else 0
    for contracts in store.contract_batches():
        try:
            accounts = store.load(contracts)
        except (KeyError, StopIteration):
            continue  # The check of the accounts reports this.
        ids = [account.contract.pk for account in accounts]
        recorded = journal.recorded(ids)
        booked = _journal_sums(ids)
        invoiced = _invoice_sums(ids)
        refunds = _refunds(ids)
        for account in accounts:
            contract = account.contract
            old = [entry for entry in account.entries if entry.pk <= last_old_entry]
            for fault in _journal_faults(account, booked[contract.pk], invoiced[contract.pk]):
                yield f"Vertrag {contract}: {fault}"
            broken_rules = [
                *_advance_faults(account, recorded[contract.pk], booked[contract.pk], old),
                *_instalment_faults(account),
                *_claim_faults(account, old),
                *_payout_faults(account, refunds),
            ]
            for fault in broken_rules:
                text = f"Vertrag {contract}: {fault}"
                yield Inherited(text) if old else text


def _journal_sums(contract_ids: list[int]) -> defaultdict[int, Sums]:
    """By contract: the amounts by purpose, and their VAT under “vat” and the purpose."""
    sums: defaultdict[int, Sums] = defaultdict(lambda: defaultdict(Decimal))
    rows = JournalRow.objects.filter(contract__in=contract_ids).order_by()
    by_purpose = rows.values_list("contract", "purpose").annotate(Sum("amount"), Sum("vat"))
    for contract_id, purpose, amount, vat in by_purpose:
        sums[contract_id][purpose] = amount
        sums[contract_id][f"vat {purpose}"] = vat
    return sums


def _invoice_sums(contract_ids: list[int]) -> defaultdict[int, Sums]:
    sums: defaultdict[int, Sums] = defaultdict(lambda: defaultdict(Decimal))
    rows = Invoice.objects.filter(contract__in=contract_ids).order_by().values_list("contract")
    for contract_id, gross, vat in rows.annotate(Sum("gross"), Sum("vat")):
        sums[contract_id].update(gross=gross, vat=vat)
    return sums


def _refunds(contract_ids: list[int]) -> set[int]:
    """The payouts that a refund run has made, as opposed to those that staff have recorded."""
    orders = SepaOrder.objects.filter(contract__in=contract_ids, claim=None)
    return set(orders.values_list("payment", flat=True))


def _journal_faults(account: Account, booked: Sums, invoiced: Sums) -> Iterator[str]:
    cash = sum(
        entry.amount for entry in account.entries if entry.kind in (Kind.PAYMENT, Kind.PAYOUT)
    )
    if booked[Purpose.BANK] != cash:
        yield "Die Zahlungen im Journal weichen von denen im Konto ab."
    revenue = (booked[Purpose.REVENUE], booked[f"vat {Purpose.REVENUE}"])
    if revenue != (invoiced["gross"], invoiced["vat"]):
        yield "Erlöse oder Umsatzsteuer im Journal weichen von den Rechnungen ab."
    costs_and_deposits = (Kind.FEE, Kind.INTEREST, Kind.DEPOSIT)
    lost = sum(
        link.row.amount
        for link in account.links
        if link.credit.kind in GIVEN_UP
        and link.claim.kind not in (Kind.INSTALMENT, *costs_and_deposits, *GIVEN_UP)
    )
    if booked[Purpose.BAD_DEBT] != -lost:
        yield "Die Forderungsverluste im Journal weichen von den Ausbuchungen ab."
    if booked[Purpose.CLEARING]:
        yield "Die Verrechnungen im Journal heben sich nicht auf."


def _advance_faults(
    account: Account, recorded: advances.Recorded, booked: Sums, old: list[Entry]
) -> Iterator[str]:
    """The journal must hold what was paid on unbilled months, and at most what waits besides."""
    extra = recorded.lots.copy()
    extra.subtract(Counter(held.lot for held in advances.on_instalments(account)))
    waiting = advances.waiting_money(account)
    taxed_early = sum(lot.amount for lot in extra.elements())
    vat = sum(count * vat_in(lot.amount, lot.percent) for lot, count in recorded.lots.items())
    too_much = taxed_early > -sum(credit.open for credit in waiting)
    if -extra or too_much or vat != booked[f"vat {Purpose.ADVANCE}"]:
        yield f"Die versteuerten Anzahlungen weichen von den gezahlten Abschlägen ab. {_REPAIR}"
    elif (
        old == account.entries
        and len(advances.held(account, recorded.lots)) > recorded.lots.total()
    ):
        yield f"Eine Vorauszahlung für kommende Monate ist noch nicht versteuert. {_REPAIR}"


def _instalment_faults(account: Account) -> Iterator[str]:
    """Each paid instalment is deducted once, and none is open in a billed month."""
    for claim in account.entries:
        is_instalment = claim.kind == Kind.INSTALMENT and account.stands(claim)
        if not is_instalment or not (invoice := succession.invoice_of(account, claim)):
            continue
        unpaid = succession.deducted_but_unpaid(account, claim, invoice)
        if claim.open:
            yield f"{claim.label} ist trotz der Rechnung {invoice} offen. {_REPAIR}"
        elif unpaid > 0:
            yield (
                f"Rechnung {invoice} rechnet {euro(unpaid)} für {claim.label} an, die zurückgingen "
                "und ohne Verlust ausgebucht wurden. Bitte stornieren Sie diese Ausbuchung, und "
                "buchen Sie die Nachforderung aus, die dann entsteht."
            )
        elif unpaid < 0:
            yield (
                f"Auf {claim.label} sind {euro(-unpaid)} gezahlt, die Rechnung {invoice} nicht "
                "anrechnet. Bitte stornieren Sie die Rechnung, und stellen Sie sie neu aus."
            )


def _claim_faults(account: Account, old: list[Entry]) -> Iterator[str]:
    for entry, owed, _ in costs.fallen(account):
        yield f"Von „{entry}“ sind nur noch {euro(owed)} geschuldet. {_REPAIR}"
    refundable = (credit for credit in account.open_credits() if credit.kind in REFUNDABLE_KINDS)
    has_credit = any(refundable) or (account.is_billed_to_end and account.open_credits())
    if has_credit and losses.standing_losses(account):
        yield f"Ein Guthaben steht neben einer ausgebuchten Forderung. {_REPAIR}"
    if old:
        yield from _pauses_not_inherited(account, old, today())


def _pauses_not_inherited(account: Account, old: list[Entry], day: date) -> Iterator[str]:
    """The first release let an invoice take the place of paused claims without their pause."""
    arrangements = account.arrangements
    inherited = {id(tie.claim) for tie in account.ties if tie.kind == Tie.Kind.REPLACES}
    for position in standing.positions(account, day):
        heir = position.claim
        if heir.kind != Kind.INVOICE or position.is_paused or heir not in old or not heir.invoice:
            continue
        for claim in _replaced_by(account, heir.invoice):
            is_paused = arrangements.stops_on(claim, day) or arrangements.plan_of(claim)
            if is_paused and id(claim) not in inherited and not arrangements.plan_of(heir):
                yield (
                    f"{heir.label} ersetzt „{claim.label}“, hat aber deren Mahnstopp oder "
                    "Ratenplan nicht übernommen. Bitte vereinbaren Sie ihn für die Rechnung neu, "
                    "oder heben Sie den alten auf."
                )
                break


def _replaced_by(account: Account, invoice: Invoice) -> Iterator[Entry]:
    for link in account.links:
        claim = link.claim
        if link.credit.kind == Kind.CLOSING and claim.date in invoice.period:
            yield claim
        is_cancelled = claim.kind == Kind.INVOICE and not account.stands(claim)
        if is_cancelled and claim.invoice and claim.invoice.period & invoice.period:
            yield claim


def _payout_faults(account: Account, refunds: set[int]) -> Iterator[str]:
    """Nobody is paid while a loss stands against them, or for a deposit that they never paid."""
    payouts = [entry for entry in account.entries if entry.pk in refunds and account.stands(entry)]
    for loss in losses.standing_losses(account):
        if any(payout.pk > loss.credit.pk and not payout.open for payout in payouts):
            yield (
                f"Nach „{loss.credit}“ wurde ein Guthaben erstattet. Bitte stornieren Sie die "
                "Ausbuchung, und fordern Sie das Geld zurück oder buchen Sie die Forderung neu aus."
            )
    if losses.credits_a_waived_deposit(account):
        yield (
            "Eine erlassene Sicherheit wurde gutgeschrieben, als wäre sie eingezahlt. "
            "Bitte stornieren Sie ihre Ausbuchung und die Zinsen auf sie."
        )


@check("DATEV-Exporte")
def no_day_closed_early() -> Iterator[str]:
    for export in ExportedPeriod.standing().filter(end__gte=today()):
        yield Inherited(
            f"Der Export {export} schreibt Tage fest, die noch nicht vorüber sind. "
            "Bitte nehmen Sie ihn unter „DATEV-Exporte“ zurück."
        )


@repair
def book_what_is_missing(day: date, user: str) -> int:
    """Settles every account by today's rules, and brings the journal in line with it."""
    before = JournalRow.objects.count() + Entry.objects.count()
    for contracts in store.contract_batches():
        with books_locked():
            accounts = store.load(contracts, user=user)
            for account in accounts:
                account.advance_to(day)
                account.settle()
            store.save(accounts)
            journal.write(accounts)
    return JournalRow.objects.count() + Entry.objects.count() - before
