"""What was paid before moving in. Invoices deduct it, and no export repeats it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, QuerySet

from billing.bank import matching
from billing.deadlines import Deadlines
from billing.ledger import store
from billing.ledger.account import Account, Kind
from billing.ledger.instalments import Instalments
from billing.models import BilledPeriod, EarlierMonth, Entry
from billing.moving_in.months import as_agreed, last_day_for, spread, with_those_paid_ahead
from contracts.models import Contract, Supplier
from heatutility.db.locks import books_locked
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import LATEST, Period, german_day, german_month

TEXT = Entry.TAKEN_OVER
Source = EarlierMonth.Source


def open_months(contracts: Iterable[Contract], today: date) -> None:
    """For contracts that have just moved in: all months that have begun are unknown."""
    rows = []
    for contract in contracts:
        if begun := contract.billable and contract.billable & Period.open(end=today):
            rows += [
                EarlierMonth(contract=contract, month=month, as_of=today)
                for month in begun.month_starts()
            ]
    EarlierMonth.objects.bulk_create(rows, batch_size=1000)


def record(
    account: Account,
    paid: Mapping[date, Decimal | None],
    *,
    source: str = "",
    is_sum: bool = False,
    as_of: date | None = None,
    today: date,
) -> None:
    """Books these amounts by month in place of earlier ones, and saves the account.

    None makes a month unknown. Refuses, with nothing booked, if such a month is billed.
    """
    rows = [account.earlier_months[month] for month in paid]
    changed = [
        row for row in rows if row.paid != paid[row.month] or row.source == Source.COLLECTED_HERE
    ]
    for row in changed:
        _require_changeable(account, row)
    instalments = Instalments(account, Deadlines(Supplier.current()))
    payments: dict[date, Entry] = {}
    for row in changed:
        if row.payment_id:
            account.reverse(account.entry(row.payment_id), today, TEXT)
        row.paid, row.as_of = paid[row.month], as_of or row.as_of
        if claim := instalments.post_month(row.month, today):
            payments[row.month] = account.post(Kind.PAYMENT, row.month, -claim.amount, text=TEXT)
            account.apply(payments[row.month], claim)
    account.copies_earlier_books = True
    store.save([account])
    account.copies_earlier_books = False
    for row in changed:
        row.payment = payments.get(row.month)
    for row in rows if changed else ():
        row.is_part_of_sum, row.source = is_sum, source
        row.save()


def record_sum(
    account: Account,
    total: Decimal,
    months: Sequence[date],
    *,
    source: str,
    as_of: date,
    today: date,
) -> None:
    """For one year's months. It is booked on those that have begun; the others owe nothing."""
    _drop_months_to_come(account, months, today)
    begun = [month for month in months if month <= today]
    for month in months[len(begun) :]:
        account.earlier_months[month] = EarlierMonth.objects.create(
            contract=account.contract, month=month, paid=ZERO, as_of=as_of, source=source
        )
    paid = spread(account, total, begun)
    record(account, paid, source=source, is_sum=True, as_of=as_of, today=today)


def _drop_months_to_come(account: Account, months: Iterable[date], today: date) -> None:
    years = {account.agreement.year(month) for month in months}
    for month in list(account.earlier_months):
        if month > today and any(month in year for year in years):
            account.earlier_months.pop(month).delete()


def _require_changeable(account: Account, row: EarlierMonth) -> None:
    subject = f"Vertrag {account.contract}: Der Abschlag für {row}"
    if any(row.month in period for period in account.billed):
        raise Refused(f"{subject} ist schon abgerechnet. Bitte stornieren Sie zuerst die Rechnung.")
    claims = [each for each in account.entries if each.month == row.month and account.stands(each)]
    if any(claim.pk in account.in_debit for claim in claims):
        raise Refused(f"{subject} steht in einer SEPA-Datei. Bitte verwerfen Sie sie zuerst.")
    if row.payment_id and not account.stands(account.entry(row.payment_id)):
        raise Refused(f"{subject} kam nach dem Umzug zurück, und lässt sich nicht mehr ändern.")
    credits = (link.credit for claim in claims for link in account.links if link.claim is claim)
    if any(credit.pk != row.payment_id for credit in credits):
        raise Refused(f"{subject} wurde hier schon bezahlt, und lässt sich nicht mehr ändern.")


def forget(account: Account, rows: Iterable[EarlierMonth], today: date) -> None:
    """These months are unknown again."""
    by_month = {row.month: row for row in rows}
    account.earlier_months |= by_month
    begun = [month for month in by_month if month <= today]
    record(account, dict.fromkeys(begun), as_of=today, today=today)
    _drop_months_to_come(account, by_month, today)


def answered_months() -> QuerySet[EarlierMonth]:
    """Those for which staff have answered, and that are not billed."""
    rows = EarlierMonth.with_collected.filter(source__in=(Source.STAFF, Source.COLLECTED_HERE))
    billed = BilledPeriod.objects.filter(
        contract=OuterRef("contract"), start__lte=OuterRef("month"), end__gte=OuterRef("month")
    )
    return rows.exclude(Exists(billed))


def take_back_answers(*, today: date, user: str) -> tuple[int, list[str]]:
    """Returns for how many contracts, and why the others keep theirs."""
    kept: list[str] = []
    with books_locked():
        by_contract = grouped(answered_months(), lambda row: row.contract_id)
        for contracts in store.contract_batches(by_contract):
            for account in store.load(contracts, user=user):
                try:
                    forget(account, by_contract[account.contract.pk], today)
                except Refused as refusal:
                    kept.append(str(refusal))
    return len(by_contract) - len(kept), kept


def years_of(account: Account, months: Iterable[date]) -> dict[date, list[date]]:
    """By the first day of their billing year, since each invoice deducts its own."""
    return dict(grouped(sorted(months), lambda month: account.agreement.year(month).start))


@dataclass(frozen=True)
class Answer:
    """What staff say of the unknown months. A contract that it does not cover stays unknown."""

    through: date
    """The last month whose instalment the earlier books have. Later ones are collected here."""
    sums: Mapping[tuple[int, date], Decimal] = field(default_factory=dict)
    """By contract id and the first day of the billing year."""
    rest_as_agreed: bool = False
    rest_by_statements: bool = False


@dataclass
class Answered:
    sums: list[tuple[Contract, list[date], Decimal]] = field(default_factory=list)
    """Each with its months."""
    by_statements: list[Contract] = field(default_factory=list)
    left: list[str] = field(default_factory=list)
    """Why a contract stays unknown although the answer covers it."""


def answer(given: Answer, *, today: date, user: str = "") -> Answered:
    result = Answered()
    with books_locked():
        deadlines = Deadlines(Supplier.current())
        ids = set(EarlierMonth.unknown().values_list("contract", flat=True))
        for contracts in store.contract_batches(ids):
            accounts = store.load(contracts, user=user)
            for account in accounts:
                _answer_for(account, given, today, result)
                Instalments(account, deadlines).bring_up_to(today)
            store.save(accounts)
        matching.match_waiting(user=user)
    return result


def _answer_for(account: Account, given: Answer, today: date, result: Answered) -> None:
    contract = account.contract
    for year, unknown in years_of(account, account.unknown_months()).items():
        months = [month for month in unknown if month <= given.through]
        total = given.sums.get((contract.pk, year))
        if total is None and not given.rest_as_agreed:
            if given.rest_by_statements:
                _collect_here(account, unknown)
                result.by_statements.append(contract)
            continue
        if total and not months:
            raise Refused(
                f"Vertrag {contract}: Die {euro(total)} gehören zu keinem Monat bis "
                f"{german_month(given.through)}."
            )
        if months:
            moved_on = account.earlier_months[months[0]].as_of
            months = with_those_paid_ahead(account, total or ZERO, months, today)
            as_of = min(moved_on, last_day_for(account, months[-1]))
            if doubt := booked_already(account, Period(months[0], as_of)):
                result.left.append(doubt)
                continue
            if total is None:
                paid = as_agreed(account, months)
                record(account, paid, source=Source.STAFF, as_of=as_of, today=today)
            else:
                record_sum(account, total, months, source=Source.STAFF, as_of=as_of, today=today)
            result.sums.append((contract, months, paid_in(account, months)))
        _collect_here(account, unknown[len(months) :])


def booked_already(account: Account, days: Period) -> str:
    """Names a payment of these days that was booked here, and would then count twice."""
    taken_over = {row.payment_id for row in account.earlier_months.values()}
    for entry in account.entries:
        is_own = entry.kind == Kind.PAYMENT and entry.pk not in taken_over
        if is_own and entry.date in days and account.stands(entry):
            return (
                f"Vertrag {account.contract}: Zum {german_day(entry.date)} ist hier schon eine "
                "Zahlung gebucht. Bitte stornieren Sie sie, oder wählen Sie die Kontoauszüge."
            )
    return ""


def _collect_here(account: Account, months: Collection[date]) -> None:
    """They become months like any other, with today's instalment."""
    if months:
        EarlierMonth.objects.filter(contract=account.contract, month__in=months).update(
            source=Source.COLLECTED_HERE
        )
    for month in months:
        del account.earlier_months[month]


def correctable(account: Account) -> dict[date, list[date]]:
    """By billing year, the months that are known and not billed."""
    supplied = account.billable or Period(LATEST, LATEST)
    unbilled = supplied.without(account.billed)
    known = (month for month, row in account.earlier_months.items() if row.paid is not None)
    return years_of(account, (month for month in known if any(month in gap for gap in unbilled)))


def paid_in(account: Account, months: Iterable[date]) -> Decimal:
    return sum((account.earlier_months[month].paid or ZERO for month in months), ZERO)


def correct(*, contract: Contract, sums: Mapping[date, Decimal], today: date, user: str) -> None:
    """`sums` are by the first day of the billing year."""
    with store.booking(contract, user) as account:
        for year, months in correctable(account).items():
            if year in sums and sums[year] != paid_in(account, months):
                last = account.earlier_months[months[-1]]
                begun = [month for month in months if month <= today]
                covered = with_those_paid_ahead(account, sums[year], begun, today)
                record_sum(
                    account, sums[year], covered, source=last.source, as_of=last.as_of, today=today
                )
