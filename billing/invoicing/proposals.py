"""What a run is asked to do, and what it proposes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from msgspec.structs import replace

from billing.content import InvoiceContent
from billing.invoicing.changes import readings
from billing.loading.groups import IssuedInvoice, LoadedContract
from billing.marks.reviews import Touched
from billing.models import Draft, Invoice
from heatutility.db import bulk
from heatutility.values.frozen import digest
from heatutility.values.periods import Period


@dataclass(frozen=True)
class Cancel:
    """A request to cancel an invoice."""

    reason: str
    frees_prices: bool = False
    """Whether its days are priced afresh, even under terms by which settled prices stay."""


@dataclass(frozen=True)
class PlanningOrder:
    """What to plan for a batch of groups."""

    until: date
    day: date
    """The invoice date."""
    provisional: bool = False
    provisional_keys: Collection[str] = ()
    cancel: Mapping[int, Cancel] = field(default_factory=dict)
    """By the id of the invoice."""
    only: Collection[str] | None = None
    """When issuing: the keys of the approved drafts."""
    ready: Mapping[str, InvoiceContent] = field(default_factory=dict)
    """When issuing: by key, the contents of a group's drafts whose inputs are unchanged."""
    touched: Mapping[int, Touched] = field(default_factory=dict)
    """By a group's key. Without an entry, all its invoices are rechecked."""

    def wants(self, key: str) -> bool:
        return self.only is None or key in self.only


def proposal_key(
    member: LoadedContract, kind: str, period: Period, about: int | None = None
) -> str:
    """Identifies a draft across runs. `about` is the id of the amended invoice or the service."""
    return f"{member.contract.pk} {kind} {period.start} {period.end} {about or ''}".strip()


@dataclass
class Proposal:
    key: str
    member: LoadedContract
    content: InvoiceContent
    warnings: list[str] = field(default_factory=list)
    original: IssuedInvoice | None = None
    """The invoice that it corrects or cancels."""
    request: Cancel | None = None
    """Set only if staff asked for the cancellation."""
    service: int | None = None
    once_key: str | None = None
    follows_cancellation: bool = False
    """Drafted beyond the run's end, because its days are being cancelled."""
    invoice: Invoice = field(default_factory=partial(bulk.new, Invoice))
    """Unsaved; the entries that the proposal would book point to it."""
    doubts: list[str] = field(default_factory=list)
    """The warnings of implausible prices. Until someone confirms them, it is not issued."""
    is_complete: bool = False
    """Its content is that of a draft whose inputs are unchanged, so it only has to be booked."""

    def doubt(self, doubts: list[str]) -> None:
        new = [doubt for doubt in doubts if doubt not in self.doubts]
        self.doubts += new
        self.warnings[:0] = new

    @property
    def digest(self) -> str:
        return _digest_of(self.content)

    def is_as_in(self, draft: Draft) -> bool:
        """The stored digest will not do for a draft that an earlier release has worded."""
        if self.is_complete:
            return replace(self.content, disclosure=draft.details.disclosure) == draft.details
        own = self.digest
        return own == draft.digest or own == _digest_of(draft.details)

    def asks_as(self, draft: Draft) -> bool:
        """Bookings change this, and so does the invoice date."""
        return _asked_in(self.content) == _asked_in(draft.details)


def _asked_in(content: InvoiceContent) -> object:
    """What is to be paid and how, and which instalment gives way to the new one."""
    new = content.new_instalment
    return content.payable_now, content.debit, new.previous if new else None


def _digest_of(content: InvoiceContent) -> str:
    """Covers all that staff approve, but not its wording, nor what follows from its date."""
    calculation = content.calculation
    sharing = calculation.sharing
    return digest(
        [
            replace(content.envelope, salutation=""),
            calculation.lines,
            calculation.kwh,
            calculation.notes,
            list(readings(calculation)),
            [(used.name, used.period, used.value) for used in calculation.prices],
            sharing and (sharing.lines, sharing.shares),
            content.changed_lines,
            content.advances,
            content.title,
            content.reason,
            content.notes,
            content.new_instalment.amount if content.new_instalment else None,
        ]
    )


@dataclass(frozen=True)
class HeldBack:
    member: LoadedContract
    period: Period
    reasons: tuple[str, ...]


@dataclass
class Plan:
    proposals: list[Proposal] = field(default_factory=list)
    held: list[HeldBack] = field(default_factory=list)
    not_rechecked: list[Period] = field(default_factory=list)
    """The invoices for these days cannot be worked out with the data as it is."""

    @property
    def has_doubts(self) -> bool:
        return any(proposal.doubts for proposal in self.proposals)
