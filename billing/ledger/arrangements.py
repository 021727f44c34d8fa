"""What was agreed or announced for an account's claims: stops, payment plans, and how to pay."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.models import Announcement, Entry, PaymentPlan, PaymentRequest, Stop
from heatutility.db import bulk
from heatutility.values.numbers import ZERO
from heatutility.values.periods import DAY

_PUT_OFF = "Mit einer neuen Rechnung angefordert"


@dataclass(eq=False)
class RunningPlan:
    """A payment plan that has not been ended, with its claims at hand."""

    row: PaymentPlan
    claims: list[Entry]
    joined: list[Entry] = field(default_factory=list)
    """The claims that are not stored as part of it yet."""

    @property
    def rest(self) -> Decimal:
        return sum((claim.open for claim in self.claims), ZERO)

    def covers(self, claim: Entry) -> bool:
        return any(claim is own for own in self.claims)


@dataclass
class Arrangements:
    """A stop, request or announcement that has no key yet is stored with its account."""

    stops: list[Stop] = field(default_factory=list)
    plans: list[RunningPlan] = field(default_factory=list)
    requests: list[PaymentRequest] = field(default_factory=list)
    """Oldest first."""
    announcements: list[Announcement] = field(default_factory=list)
    """Those for its claims. Of those for coming instalments, only the new ones."""

    def stops_on(self, claim: Entry, day: date) -> list[Stop]:
        return [stop for stop in self.stops if stop.entry is claim and stop.applies_on(day)]

    def plan_of(self, claim: Entry) -> RunningPlan | None:
        return next((plan for plan in self.plans if plan.covers(claim)), None)

    def request_for(self, claim: Entry) -> PaymentRequest | None:
        return next((row for row in reversed(self.requests) if row.claim is claim), None)

    def ask_for_transfer(self, claim: Entry) -> None:
        """Keeps the claim out of direct debits, because a letter asks the customer to send it."""
        last = self.request_for(claim)
        if not last or last.debit_on:
            self.requests.append(
                bulk.new(PaymentRequest, contract_id=claim.contract_id, claim=claim)
            )

    def announce_debit(self, claim: Entry, day: date) -> None:
        request = bulk.new(PaymentRequest, contract_id=claim.contract_id, claim=claim, debit_on=day)
        self.requests.append(request)

    def put_off(self, claim: Entry, due: date, *, by_debit: bool) -> None:
        """An invoice asks for the claim anew, so it is neither dunned nor debited before `due`."""
        until = due - DAY if by_debit else due
        self.stops.append(Stop(entry=claim, kind=Stop.Kind.DEFERRED, until=until, reason=_PUT_OFF))
        if by_debit:
            self.announce_debit(claim, due)
        else:
            self.ask_for_transfer(claim)

    def is_merely_put_off(self, claim: Entry, day: date) -> bool:
        """Whether nothing but `put_off` keeps it from being asked for."""
        reasons = {stop.reason for stop in self.stops_on(claim, day)}
        return reasons == {_PUT_OFF} and not self.plan_of(claim)
