"""Tells which of a file's transactions are stored already, perhaps in another layout's words."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import timedelta

from billing.bank.statements import BY_VALUE, DEBIT_WORDS, Transaction
from billing.models import BankEntry
from heatutility.tables.reader import simplified
from heatutility.values.batches import grouped
from heatutility.values.periods import MONTH_NAMES

REDATED_BY = timedelta(days=3)
"""How far two layouts may differ on the day of a transaction that has the same reference."""
STORED_FIELDS = [each.name for each in fields(Transaction) if each.name not in ("day", "parts")]
_DETAILS = (
    "iban",
    "name",
    "end_to_end",
    "mandate",
    "batch",
    "is_return",
    "reason",
    "original_amount",
)


@dataclass(eq=False)
class Known:
    """A stored transaction: one row, or one for each part of a batch."""

    rows: list[BankEntry]
    transaction: Transaction

    @property
    def layout(self) -> str:
        return self.rows[0].layout


@dataclass
class Comparison:
    same: list[tuple[Known, Transaction]]
    new: list[Transaction]


def as_transaction(row: BankEntry) -> Transaction:
    return Transaction(day=row.date, **{name: getattr(row, name) for name in STORED_FIELDS})


def known_from(rows: Iterable[BankEntry]) -> list[Known]:
    found = []
    by_serial = grouped(rows, lambda row: (row.account_id, row.date, row.whole_amount, row.serial))
    for group in by_serial.values():
        first = group[0]
        whole, *others = parts = [as_transaction(row) for row in group]
        if others:
            whole = Transaction(
                first.date,
                first.whole_amount,
                parts=parts,
                kind=first.kind,
                reference=first.reference,
                value_day=first.value_day,
            )
        found.append(Known(group, whole))
    return found


def _wording(transaction: Transaction) -> tuple[object, ...]:
    if transaction.parts:
        return tuple(sorted(part.amount for part in transaction.parts))
    return simplified(transaction.text), transaction.iban, transaction.end_to_end


def _digits(transaction: Transaction) -> str:
    return re.sub(r"\D", "", transaction.purpose)


def _sort_of_batch(transaction: Transaction) -> Hashable:
    """Keeps the sum of our debits apart from an equal sum of transfers."""
    is_debit = bool(DEBIT_WORDS.search(f"{transaction.kind} {transaction.text}"))
    return transaction.is_called_batch and (transaction.day, is_debit)


_KEYS: list[Callable[[Transaction], Hashable]] = [
    lambda each: each.reference and (each.reference, each.day, _wording(each)),
    lambda each: each.reference,
    lambda each: _sort_of_batch(each) and (_sort_of_batch(each), len(each.parts)),
    _sort_of_batch,
    lambda each: (each.day, _wording(each), simplified(each.name)),
    lambda each: each.end_to_end and (each.day, each.end_to_end),
    lambda each: each.iban and (each.day, each.iban, _digits(each)),
    lambda each: each.name and (each.day, simplified(each.name), _digits(each)),
    lambda each: _digits(each) and (each.day, _digits(each)),
    lambda each: each.iban and (each.day, each.iban),
]
"""From the strongest likeness to the weakest, so that equal amounts of a day find their own."""


def compare(stored: list[Known], incoming: Sequence[Transaction], layout: str) -> Comparison:
    """Each stored transaction accounts for only one incoming, so two equal payments both stay."""
    result = Comparison(same=[], new=list(incoming))
    stored = _pair(stored, result, layout)
    # One layout may list as single transactions what another books as a batch.
    parts = [
        Known([row], part)
        for batch in stored
        if batch.transaction.parts
        for row, part in zip(batch.rows, batch.transaction.parts, strict=True)
    ]
    listed = Comparison(same=[], new=result.new)
    _pair(parts, listed, layout)
    result.new = listed.new
    _pair_sums([each for each in stored if each.layout != layout], result)
    return result


def _pair(stored: list[Known], result: Comparison, layout: str) -> list[Known]:
    """Moves from `result.new` to `result.same` what is stored. Returns what is left of that."""

    def take(key: Callable[[Transaction], Hashable], fits: Callable[..., bool]) -> None:
        nonlocal stored
        buckets = grouped(stored, lambda each: (each.transaction.amount, key(each.transaction)))
        unpaired = []
        for new in result.new:
            bucket = buckets[new.amount, key(new)] if key(new) else []
            if known := next((each for each in bucket if fits(each, new, layout)), None):
                bucket.remove(known)
                result.same.append((known, new))
            else:
                unpaired.append(new)
        result.new = unpaired
        stored = [each for bucket in buckets.values() for each in bucket]

    for key in _KEYS:
        if stored and result.new:
            take(key, _may_be_same)
    for fits in (_has_same_words, _may_be_same):
        take(lambda each: each.day, fits)
    take(lambda each: each.value_day, _is_same_by_value)
    return stored


def _has_same_words(known: Known, new: Transaction, layout: str) -> bool:
    """For a layout that has the payer's name inside the text."""
    one, other = (simplified(each.name + each.purpose) for each in (known.transaction, new))
    return bool(one and other) and _overlap(one, other) and _may_be_same(known, new, layout)


def _is_same_by_value(known: Known, new: Transaction, layout: str) -> bool:
    lacks_booking_day = known.layout.startswith(BY_VALUE) or layout.startswith(BY_VALUE)
    return lacks_booking_day and known.layout != layout and not _contradict(known.transaction, new)


def _overlap(one: str, other: str) -> bool:
    return one in other or other in one


def _may_be_same(known: Known, new: Transaction, layout: str) -> bool:
    old = known.transaction
    is_same_layout = known.layout == layout
    if old.day != new.day and (is_same_layout or abs(old.day - new.day) > REDATED_BY):
        return False
    if old.reference and old.reference == new.reference:
        return not _name_other_payments(old, new)
    if is_same_layout and old.reference and new.reference:
        return False
    if bool(old.parts) != bool(new.parts):
        return _may_be_batch(new, old.parts) if old.parts else _may_be_batch(old, new.parts)
    if is_same_layout or old.parts:
        return _wording(old) == _wording(new) and not _contradict(old, new)
    return old.is_bare_sum or new.is_bare_sum or not _contradict(old, new)


def _may_be_batch(whole: Transaction, parts: list[Transaction]) -> bool:
    """It names no payer, or the one who has paid all the parts."""
    if not whole.iban and (not whole.name or whole.is_called_batch):
        return True
    return all(_has_same_payer(whole, part) for part in parts)


def _has_same_payer(one: Transaction, other: Transaction) -> bool:
    if one.iban and other.iban:
        return one.iban == other.iban
    return bool(one.name and other.name) and _overlap(simplified(one.name), simplified(other.name))


def _name_other_payments(one: Transaction, other: Transaction) -> bool:
    pairs = ((one.iban, other.iban), (one.end_to_end, other.end_to_end))
    return not all(_overlap(simplified(first), simplified(second)) for first, second in pairs)


def _contradict(one: Transaction, other: Transaction) -> bool:
    if _name_other_payments(one, other):
        return True
    if one.end_to_end and other.end_to_end:
        return False
    names = [set(map(simplified, re.findall(r"\w{3,}", each.name))) for each in (one, other)]
    if all(names) and not (one.iban and other.iban) and names[0].isdisjoint(names[1]):
        return True
    fewer, more = sorted(map(_months, (one, other)), key=len)
    return not (_overlap(_digits(one), _digits(other)) and fewer <= more)


def _months(transaction: Transaction) -> set[str]:
    return {
        month for month in map(simplified, MONTH_NAMES) if month in simplified(transaction.purpose)
    }


def _pair_sums(stored: list[Known], result: Comparison) -> None:
    """A bare sum on one side is the batch of all that is left of its day on the other."""

    def day_and_sign(each: Transaction) -> Hashable:
        return each.day, each.amount > 0

    incoming = grouped(result.new, day_and_sign)
    for key, known in grouped(stored, lambda each: day_and_sign(each.transaction)).items():
        new = incoming[key]
        old = [each.transaction for each in known]
        for batch in known:
            if _is_sum_of(batch.transaction, new):
                result.same.append(
                    (batch, replace(batch.transaction, parts=list(new), reference=""))
                )
                new.clear()
        if whole := next((each for each in new if _is_sum_of(each, old)), None):
            new.remove(whole)
    left = {id(each) for group in incoming.values() for each in group}
    result.new = [each for each in result.new if id(each) in left]


def _is_sum_of(whole: Transaction, singles: list[Transaction]) -> bool:
    return (
        whole.is_bare_sum
        and len(singles) > 1
        and not any(each.parts for each in singles)
        and whole.amount == sum(each.amount for each in singles)
    )


def completed(known: Known, new: Transaction, layout: str) -> tuple[Transaction, str] | None:
    """Both accounts of a transaction in one, with its layout. None if `new` adds nothing."""
    old = known.transaction
    if old.parts:
        return None
    if new.parts:
        return new, layout
    added = [name for name in _DETAILS if getattr(new, name) and not getattr(old, name)]
    gains_text = old.is_bare_sum and not new.is_bare_sum
    if not (added or gains_text):
        return None
    merged = replace(old, **{name: getattr(new, name) for name in added})
    # Where the name was missing, the old text may have had it inside.
    if gains_text or (new.purpose and ("name" in added or len(new.purpose) > len(old.purpose))):
        merged.text = new.text
    merged.kind = old.kind or new.kind
    merged.reference = old.reference or new.reference
    merged.value_day = old.value_day or new.value_day
    if known.layout.startswith(BY_VALUE):
        return merged, f"{BY_VALUE}merged"
    # Its wording is now that of no layout, but a reference still counts in its own.
    return merged, known.layout if old.reference else layout if new.reference else "merged"
