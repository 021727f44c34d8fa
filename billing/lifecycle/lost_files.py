"""Books the SEPA files that a restored backup lacks, before anything is collected again."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.bank import assigning, balances, confirming, iso, lost_sums, pain, refunds, undoing
from billing.deadlines import Deadlines
from billing.ledger import standing, store
from billing.ledger.account import Kind
from billing.ledger.instalments import Instalments
from billing.models import Assignment, BankEntry, BankStatement, Entry, Mandate, SepaOrder
from contracts.catalogue import Catalogue
from contracts.models import Contract, Supplier
from heatutility.backups import holds
from heatutility.db.locks import books_locked
from heatutility.models import Restoration
from heatutility.tables.files import File
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, counted, euro
from heatutility.values.periods import german_day

FOREIGN = Assignment.State.FOREIGN


class Item(NamedTuple):
    contract: Contract
    amount: Decimal
    """Negative for a refund."""


def total(items: list[Item]) -> Decimal:
    return sum((item.amount for item in items), ZERO)


def _restoration() -> Restoration:
    return holds.missing_sepa_files().first() or Restoration.objects.latest("pk")


def _unbooked() -> QuerySet[BankEntry]:
    states = (*Assignment.WAITING, FOREIGN)
    return lost_sums.entries_since(_restoration()).filter(
        assignment__state__in=states, is_return=False
    )


def still_open(day: date) -> tuple[list[Item], list[Item]]:
    """The unbooked debits and refunds that a file for that day may have held."""
    catalogue = Catalogue()
    deadlines = Deadlines(Supplier.current())
    debits, credits = [], []
    for contracts in store.contract_batches():
        for account in store.load(contracts, catalogue, whole=False):
            Instalments(account, deadlines).bring_up_to(day)
            if account.mandate_on(day):
                amounts = (each.to_debit(day) for each in standing.positions(account, day))
                debits += [Item(account.contract, amount) for amount in amounts if amount]
            if credit := sum((each.open for each in refunds.refundable(account, day)), ZERO):
                credits.append(Item(account.contract, credit))
    return debits, credits


def book_sums(*, today: date, user: str) -> list[str]:
    """Splits each bare sum on the statements that equals all that was open on its day."""
    with books_locked():
        lines = [
            _split(row, items, today, user)
            for row in filter(confirming.names_no_payer, _unbooked())
            for items in still_open(row.date)
            if total(items) == row.amount
        ]
    if not lines:
        raise Refused(
            "Keine Summe in den Kontoauszügen gleicht dem, was an ihrem Tag offen war. Bitte "
            "wählen Sie die SEPA-Datei von damals, oder lesen Sie die Einzelposten Ihrer Bank "
            "ein (camt.054). Zur Not tippen Sie diese beim Bankumsatz unter „Aufteilen“ ab, "
            "jeden in eine eigene Zeile."
        )
    return lines


def book_file(*, file: File, today: date, user: str) -> list[str]:
    """Splits the file's sum on the statements by the file's items."""
    with books_locked():
        day, items, mandates = _read(file)
        near = (day - confirming.BATCH_EARLY, day + confirming.BATCH_LATE)
        if not (row := _unbooked().filter(date__range=near, amount=total(items)).first()):
            raise Refused(
                f"{file.name}: Um den {german_day(day)} gibt es keinen ungebuchten Bankumsatz über "
                f"{euro(total(items))}. Entweder fehlt der Kontoauszug, oder die Datei ist gebucht."
            )
        used = Mandate.objects.filter(reference__in=mandates)
        used.filter(Q(last_used=None) | Q(last_used__lt=day)).update(last_used=day)
        return [_split(row, items, today, user)]


def _read(file: File) -> tuple[date, list[Item], list[str]]:
    """The day of execution, the items, and the references of their mandates."""
    not_ours = Refused(f"{file.name} ist keine SEPA-Datei von heatutility.")
    root = iso.parse(file)
    debits = iso.find_all(root, "*/PmtInf/DrctDbtTxInf")
    nodes = debits or iso.find_all(root, "*/PmtInf/CdtTrfTxInf")
    try:
        day = date.fromisoformat(iso.text(root, "*/PmtInf/ReqdColltnDt", "*/PmtInf/ReqdExctnDt/Dt"))
        amounts = [Decimal(iso.text(node, "InstdAmt", "Amt/InstdAmt")) for node in nodes]
    except (ValueError, InvalidOperation):
        raise not_ours from None
    if not nodes or not all(each.is_finite() and each == round(each, 2) for each in amounts):
        raise not_ours
    if SepaOrder.objects.filter(end_to_end=iso.text(nodes[0], "PmtId/EndToEndId")).exists():
        raise Refused(f"{file.name} fehlt nicht, sondern steht unter „SEPA-Dateien“.")
    by_number = grouped(Contract.objects.all(), lambda each: pain.sepa_text(each.number, 140))
    items = []
    for node, amount in zip(nodes, amounts, strict=True):
        text = iso.text(node, "RmtInf/Ustrd")
        contracts = by_number[text.rpartition(" Vertrag ")[2]]
        if len(contracts) != 1:
            raise Refused(
                f"{file.name}: Zu „{text}“ gehört nicht genau ein Vertrag. "
                "Kam er nach der Sicherung dazu, legen Sie ihn bitte zuerst wieder an."
            )
        items.append(Item(contracts[0], amount if debits else -amount))
    return day, items, [iso.text(node, "DrctDbtTx/MndtRltdInf/MndtId") for node in debits]


def _split(row: BankEntry, items: list[Item], today: date, user: str) -> str:
    for contract, amount in items:
        # Without its credit, a payout would undo a payment instead.
        if (
            amount < 0
            and sum(each.open for each in store.load_one(contract).open_credits()) > amount
        ):
            raise Refused(
                f"Auf Vertrag {contract} fehlt das Guthaben, von dem {euro(-amount)} erstattet "
                "wurden. Bitte stellen Sie zuerst seine Rechnung wieder aus."
            )
    if Assignment.objects.filter(pk=row.pk, state=FOREIGN).exists():
        undoing.undo(row=row, today=today, user=user)
    assigning.assign(row=row, shares=items, user=user)
    return f"Der Bankumsatz über {row} ist in {counted(len(items), 'Posten', 'Posten')} gebucht."


def obstacle(today: date) -> str:
    """What surely keeps the accounts from showing the missing files' money; empty if nothing."""
    if not (restoration := holds.missing_sepa_files().first()):
        return "Es fehlen keine SEPA-Dateien."
    since, day = timezone.localdate(restoration.backup_made_at), holds.booked_by(restoration)
    newest = balances.newest_day()
    if today < day:
        return f"Die Bank hat die Dateien erst am {german_day(day)} sicher gebucht."
    if newest and newest < day:
        return (
            f"Die Kontoauszüge reichen nur bis zum {german_day(newest)}. "
            f"Bitte lesen Sie alle bis zum {german_day(day)} ein."
        )
    moved = Entry.objects.filter(kind__in=(Kind.PAYMENT, Kind.PAYOUT), date__gte=since)
    if not newest and not moved.exists():
        return "Seit dem Tag der Sicherung ist weder ein Kontoauszug noch eine Zahlung gebucht."
    unclear = lost_sums.entries_since(restoration).filter(assignment__state__in=Assignment.WAITING)
    if count := unclear.count():
        entries = counted(count, "Umsatz seit der Sicherung ist", "Umsätze seit der Sicherung sind")
        return (
            f"{entries} noch nicht geklärt. Die Summe einer SEPA-Datei verteilt „Fehlende "
            "SEPA-Datei buchen“; anderes ordnen Sie unter „Bankumsätze klären“ zu."
        )
    for row in filter(confirming.names_no_payer, _unbooked()):
        if row.amount in map(total, still_open(row.date)):
            return (
                f"Der Bankumsatz über {row} ist als fremd vermerkt, gleicht aber genau dem, was "
                "noch offen ist. Bitte wählen Sie „Fehlende SEPA-Datei buchen“."
            )
    gaps = BankStatement.objects.filter(balances.OPEN_GAP, first_day__gte=since)
    return " ".join(statement.gap for statement in gaps)


def doubts(today: date) -> Iterator[str]:
    """What would be moved a second time, if the missing files have held it."""
    debits, credits = still_open(today)
    if debits:
        claims = counted(len(debits), "Forderung", "Forderungen")
        yield f"Noch offen, und damit im nächsten Einzug: {claims} über {euro(total(debits))}."
    if credits:
        count = counted(len(credits), "Guthaben", "Guthaben")
        amount = euro(-total(credits))
        yield f"Noch offen, und damit in der nächsten Erstattung: {count} über {amount}."
    for row in filter(confirming.names_no_payer, _unbooked()) if debits or credits else ():
        yield f"Die Summe über {row} ist auf keinen Vertrag gebucht."


def confirm(*, today: date, user: str, has_checked: bool) -> str:
    """With `has_checked`, staff say that the bank has moved nothing of what `doubts` names."""
    with books_locked():
        if reason := obstacle(today):
            raise Refused(reason)
        if not has_checked and (lines := list(doubts(today))):
            raise Refused(
                *lines,
                "Bitte prüfen Sie im Online-Banking, dass davon nichts schon bewegt wurde, und "
                "bestätigen Sie das.",
            )
        holds.missing_sepa_files().update(caught_up_by=user)
    return "Lastschriften, Erstattungen und Mahnungen sind wieder möglich."
