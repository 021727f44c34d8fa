"""Puts together the content of each kind of invoice."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from msgspec.structs import replace

from billing.calculation.cycles import billing_year
from billing.calculation.lines import taxes
from billing.calculation.vat import added
from billing.content import Calculation, InvoiceContent, InvoiceKind
from billing.invoicing.context import RunContext
from billing.invoicing.expected_cost import expected_cost
from billing.invoicing.proposals import Proposal
from billing.ledger.instalments import Instalments
from billing.loading.comparisons import seasons_of
from billing.loading.groups import Issued, LoadedContract
from heatutility.values.errors import Refused
from heatutility.values.numbers import whole
from heatutility.values.periods import LATEST, Period


@dataclass(frozen=True)
class ContentBuilder:
    member: LoadedContract
    context: RunContext
    instalments: Instalments
    day: date

    def content(
        self, kind: InvoiceKind, title: str, period: Period, calculation: Calculation, **rest: Any
    ) -> InvoiceContent:
        return InvoiceContent(
            kind=kind,
            title=title,
            envelope=self.context.stationery.envelope(self.member.contract),
            date=self.day,
            period=period,
            tariff=self.member.agreement.terms(period.start).name,
            calculation=calculation,
            debit=self.context.stationery.debit(self.member.account, self.day),
            taxes=rest.pop("taxes", None) or taxes(calculation.lines),
            **rest,
        )

    def invoice(
        self, period: Period, calculation: Calculation, replaces: Issued | None
    ) -> InvoiceContent:
        return self.content(
            "period",
            self._title(period),
            period,
            calculation,
            kwh=calculation.kwh,
            advances=self.instalments.advances(period),
            unpaid_instalments=self.instalments.unpaid(period),
            earlier=replaces.summary if replaces else None,
            notes=list(
                filter(
                    None,
                    [*self._liability(period), self.context.stationery.letterhead.invoice_note],
                )
            ),
        )

    def _liability(self, period: Period) -> list[str]:
        transfer = self.member.transfer
        terms = self.member.agreement.terms(period.end)
        if not transfer or period.after != transfer.day or transfer.kind != transfer.Kind.SALE:
            return []
        if not terms.seller_stays_liable or transfer.entry_declared_on:
            return []
        return [
            "Sie haften für diesen Vertrag weiter, bis der Käufer uns seinen Eintritt "
            "schriftlich erklärt hat."
        ]

    def _title(self, period: Period) -> str:
        contract = self.member.contract
        year = billing_year(period.start, contract.year_starts_in)
        if period.end == contract.end:
            return "Schlussrechnung"
        if period.end == year.end and contract.billable and period == year & contract.billable:
            years = sorted({year.start.year, year.end.year})
            return f"Jahresabrechnung {'/'.join(map(str, years))}"
        return "Wärmeabrechnung"

    def correction(self, issued: Issued, new: Calculation) -> InvoiceContent:
        old = issued.calculation
        same = {line.figures for line in old.lines} & {line.figures for line in new.lines}
        return self.content(
            "correction",
            "Rechnungskorrektur",
            issued.period,
            new,
            kwh=new.kwh - old.kwh,
            changed_lines=[
                *(-line for line in old.lines if line.figures not in same),
                *(line for line in new.lines if line.figures not in same),
            ],
            taxes=added([*taxes(new.lines), *(-tax for tax in issued.taxes)]),
            earlier=issued.summary,
            reason=_why_corrected(old, new),
        )

    def cancellation(self, issued: Issued, reason: str) -> InvoiceContent:
        original = issued.invoice.details
        return self.content(
            "cancellation",
            "Stornorechnung",
            issued.period,
            Calculation([-line for line in issued.calculation.lines]),
            kwh=-issued.kwh,
            taxes=[-tax for tax in issued.taxes],
            advances=[replace(advance, tax=-advance.tax) for advance in original.advances],
            earlier=issued.summary,
            reason=reason,
        )

    def add_new_instalment(self, proposals: list[Proposal]) -> None:
        """Only the invoice for a running contract's latest period sets the instalment."""
        member = self.member
        contract = self.member.contract
        latest = max(member.account.billed, default=None)
        proposal = next(
            (p for p in proposals if p.content.kind == "period" and p.content.period == latest),
            None,
        )
        if not proposal or not self.instalments.agreed(LATEST):
            return
        period = proposal.content.period
        ended = contract.end and contract.end <= max(self.day, period.end)
        if ended or not member.gets_a_proposed_instalment(period.after):
            return
        yearly_kwh = max(
            whole(proposal.content.kwh / seasons_of(member.agreement, period).weight(period)), 0
        )
        with suppress(Refused):
            last = proposal.content.calculation
            expected = expected_cost(member, yearly_kwh, self.day, self.context.catalogue, last)
            new = self.instalments.announce(expected.instalment, self.day, expected)
            proposal.content = replace(proposal.content, new_instalment=new)


def _why_corrected(old: Calculation, new: Calculation) -> str:
    def rates(calculation: Calculation) -> object:
        return [(piece.period, piece.vat_percent) for piece in calculation.pieces]

    def values(calculation: Calculation) -> object:
        return [(used.name, used.period, used.value) for used in calculation.prices]

    if old.provisional:
        return "Die endgültigen Preise stehen jetzt fest."
    reasons = {
        "Ein Zählerstand wurde berichtigt.": old.meters != new.meters,
        "Ein Wert, von dem ein Preis abhängt, wurde berichtigt.": values(old) != values(new),
    }
    found = [reason for reason, applies in reasons.items() if applies]
    if not found and rates(old) != rates(new):
        return "Der Umsatzsteuersatz wurde berichtigt."
    return " ".join(found) or "Die Grundlagen der Berechnung wurden berichtigt."
