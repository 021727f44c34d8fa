"""Collects what is due and refunds credits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing.bank import assigning, lost_sums, matching, orders, refunds, verdicts
from billing.bank.debits import DebitRun, Selection
from billing.documents import correspondence
from billing.ledger import store
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from billing.models import FurtherContract, Mandate, OpenItem, SepaFile, SepaOrder
from contracts.catalogue import Catalogue
from contracts.models import Contract, Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import Progress, silent
from heatutility.values.calendars import next_bank_day
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY, german_day

CONTRACTS_PER_FILE = 2000
MOST_DAYS_AHEAD = timedelta(days=31)
exclusions: list[Callable[[Sequence[Account], date], set[int]]] = []
"""Lets other programs name further claims that are not to be collected on a day."""


@dataclass
class Result:
    files: list[SepaFile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was left out, and why."""
    unusual: list[str] = field(default_factory=list)
    letters: int = 0
    count: int = 0
    total: Decimal = ZERO

    def add(self, selection: Selection) -> None:
        self.notes += selection.left_out
        self.unusual += selection.unusual
        self.letters += len(selection.letters) + len(selection.letters_by_post)
        self.count += len(selection.debits)
        self.total += sum(debit.item.amount for debit in selection.debits)


def _require_not_far_ahead(day: date, today: date) -> None:
    if day > today + MOST_DAYS_AHEAD:
        raise Refused(
            f"Der {german_day(day)} liegt mehr als {MOST_DAYS_AHEAD.days} Tage in der Zukunft."
        )


def _done_before_an_interruption() -> Result:
    files = SepaFile.objects.filter(pk__in=orders.CREATED.noted()).defer("xml").order_by("pk")
    return Result(list(files), letters=len(correspondence.ISSUED.noted()))


def _start(day: date, today: date) -> DebitRun:
    lost_sums.require_none_missing()
    _require_not_far_ahead(day, today)
    possible = next_bank_day(max(day, today + DAY))
    if day != possible:
        raise Refused(
            f"Eingezogen wird an einem Bankarbeitstag nach heute, etwa am {german_day(possible)}."
        )
    run = DebitRun(day, today)
    if not run.stationery.supplier.creditor_id and Mandate.objects.exists():
        raise Refused("Für Lastschriften fehlt die Gläubiger-ID. Bitte beim Versorger eintragen.")
    return run


def _with_mandates(day: date, progress: Progress) -> Iterator[QuerySet[Contract]]:
    running = Mandate.objects.filter(~Q(ended_on__lt=day))
    further = FurtherContract.objects.filter(mandate__in=running)
    ids = {pk for rows in (running, further) for pk in rows.values_list("contract", flat=True)}
    return store.contract_batches(ids, progress, CONTRACTS_PER_FILE)


def _brought_up_to(run: DebitRun, accounts: list[Account]) -> list[Account]:
    for account in accounts:
        Instalments(account, run.stationery.deadlines).bring_up_to(run.day)
    return accounts


def _select(run: DebitRun, accounts: list[Account]) -> Selection:
    excluded = {claim for exclude in exclusions for claim in exclude(accounts, run.day)}
    return run.select(accounts, excluded)


def preview(*, day: date, today: date) -> Result:
    """What `collect` would do now. Stores nothing, and takes no lock."""
    run = _start(day, today)
    catalogue = Catalogue()
    result = Result()
    for contracts in _with_mandates(day, silent):
        accounts = store.load(contracts, catalogue, whole=False)
        result.add(_select(run, _brought_up_to(run, accounts)))
    return result


def collect(*, day: date, today: date, user: str = "", progress: Progress = silent) -> Result:
    """One debit per claim that is due and announced by `day`, and a letter where one is missing."""
    run = _start(day, today)
    catalogue = Catalogue()
    result = _done_before_an_interruption()
    for contracts in _with_mandates(day, progress):
        with books_locked():
            accounts = _brought_up_to(run, store.load(contracts, catalogue, user, whole=False))
            store.save(accounts)
            selection = _select(run, accounts)
            store.save(accounts)
            correspondence.send(selection.letters)
            correspondence.send(selection.letters_by_post, by_post=True)
            result.add(selection)
            if selection.debits:
                supplier = run.stationery.supplier
                file = orders.create_file(
                    supplier, selection.debits, day, SepaFile.Kind.DEBIT, user
                )
                result.files.append(file)
    return result


def refund(*, day: date, today: date, user: str = "", progress: Progress = silent) -> Result:
    """The payouts are booked at once, so that nothing else can use the credits meanwhile."""
    if day < today:
        raise Refused("Der Tag der Ausführung liegt in der Vergangenheit.")
    _require_not_far_ahead(day, today)
    lost_sums.require_none_missing()
    supplier = Supplier.current()
    catalogue = Catalogue()
    result = _done_before_an_interruption()
    waiting = verdicts.waiting_payouts()
    creditors = OpenItem.objects.filter(amount__lt=0).values_list("contract", flat=True)
    for contracts in store.contract_batches(set(creditors), progress, CONTRACTS_PER_FILE):
        with books_locked():
            accounts = store.load(contracts, catalogue, user, whole=False)
            for account in accounts:
                account.advance_to(today)
                account.settle()
            store.save(accounts)
            planned = refunds.pay_out(accounts, day, waiting, result.notes)
            store.save(accounts)
            if planned:
                file = orders.create_file(supplier, planned, day, SepaFile.Kind.REFUND, user)
                result.files.append(file)
    return result


def mark_executed(*, file: SepaFile, day: date, user: str = "") -> None:
    """Books the file's orders without a statement. One imported later books nothing twice."""
    book_as_executed(chosen=file.orders.filter(state=SepaOrder.State.PENDING), day=day, user=user)


def book_as_executed(*, chosen: QuerySet[SepaOrder], day: date, user: str = "") -> None:
    with books_locked():
        assigning.execute([(order, day, None) for order in chosen], user)
        matching.match_waiting(user=user)


def withdraw(*, file: SepaFile, today: date, user: str = "") -> None:
    """Voids a file that the bank refused or never got, which frees its items for the next."""
    orders.free(orders=file.orders.filter(state=SepaOrder.State.PENDING), today=today, user=user)
