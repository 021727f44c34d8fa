"""Posts the instalments that have begun, for the accounts in which that may change something."""

from collections.abc import Sequence
from datetime import date

from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from billing.marks.keys import contracts_of, key_of, keys_of
from billing.marks.reviews import Outcome, Purpose, Reviews, counts_of
from contracts.catalogue import Catalogue
from contracts.models import Contract, Supplier
from heatutility import parallel
from heatutility.db import bulk
from heatutility.values.batches import Progress, grouped, silent
from heatutility.values.periods import DAY, month_start


def post_all(*, today: date, progress: Progress = silent) -> int:
    """Posts every contract's instalments up to today, and returns how many entries that took."""
    work = _Posting(today)
    return sum(parallel.spread(work, not_posted(work.reviews), store.BATCH_SIZE, progress))


def not_posted(reviews: Reviews) -> list[int]:
    """The keys of the groups whose instalments may not be up to the reviews' day."""
    return reviews.outdated(keys_of(Contract.objects.order_by("pk")), reviews.day)


def record_posted(accounts: Sequence[Account], reviews: Reviews) -> None:
    """For accounts that are posted, settled and saved. Only a whole group counts."""
    by_key = grouped(accounts, lambda account: key_of(account.contract))
    ids = bulk.among(account.contract.pk for account in accounts)
    incomplete = set(keys_of(contracts_of(list(by_key)).exclude(pk__in=ids)))
    reviews.record(
        Outcome(key, min(_next_change(account, reviews.day) for account in of_group))
        for key, of_group in by_key.items()
        if key not in incomplete
    )


def _next_change(account: Account, day: date) -> date:
    """With the next month. But a pause may end on any day, and waiting money then moves."""
    arrangements = account.arrangements
    has_pauses = arrangements.plans or any(stop.entry.open for stop in arrangements.stops)
    return day + DAY if has_pauses and account.open_credits() else month_start(day, 1)


class _Posting(parallel.Work[date, list[Account], int]):
    kind = "billing.instalments"
    order_type = date
    result_type = int

    def __init__(self, order: date) -> None:
        super().__init__(order)
        self.reviews = Reviews(Purpose.INSTALMENTS, order)
        self.deadlines = Deadlines(Supplier.current())
        self.catalogue = Catalogue()

    def version(self, keys: list[int]) -> object:
        return counts_of(keys)

    def prepare(self, keys: list[int]) -> list[Account]:
        accounts = store.load(contracts_of(keys), self.catalogue, whole=False)
        for account in accounts:
            Instalments(account, self.deadlines).bring_up_to(self.order)
        return accounts

    def store(self, prepared: list[Account]) -> int:
        count = sum(len(account.new_entries) for account in prepared)
        store.save(prepared)
        record_posted(prepared, self.reviews)
        return count
