"""Puts together the content of each kind of invoice."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from msgspec.structs import replace

from billing.calculation.lines import taxes
from billing.calculation.vat import summed_by_rate
from billing.content import Calculation, InvoiceContent, InvoiceKind
from billing.invoicing import warnings
from billing.invoicing.changes import changes, readings
from billing.invoicing.context import RunContext
from billing.invoicing.expected_cost import doubts_about_cost, expected_cost, new_prices
from billing.invoicing.proposals import Proposal
from billing.ledger.instalments import Instalments
from billing.loading.comparisons import seasons_of
from billing.loading.groups import IssuedInvoice, LoadedContract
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
        """`rest` are further fields of the content. Without `taxes`, those of the lines apply."""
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
        self, period: Period, calculation: Calculation, replaces: IssuedInvoice | None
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
            notes=self._notes(period),
        )

    def _notes(self, period: Period) -> list[str]:
        notes = []
        if self._seller_stays_liable(period):
            notes.append(
                "Sie haften für diesen Vertrag weiter, "
                "bis der Käufer uns seinen Eintritt schriftlich erklärt hat."
            )
        if invoice_note := self.context.stationery.letterhead.invoice_note:
            notes.append(invoice_note)
        return notes

    def _seller_stays_liable(self, period: Period) -> bool:
        transfer = self.member.transfer
        if not transfer or period.after != transfer.day or transfer.kind != transfer.Kind.SALE:
            return False
        terms = self.member.agreement.terms(period.end)
        return terms.seller_stays_liable and not transfer.entry_declared_on

    def _title(self, period: Period) -> str:
        contract = self.member.contract
        year = self.member.agreement.year(period.start)
        if period.end == contract.end:
            return "Schlussrechnung"
        billable_in_year = year & contract.billable if contract.billable else None
        if period.end == year.end and period == billable_in_year:
            years = sorted({year.start.year, year.end.year})
            return f"Jahresabrechnung {'/'.join(map(str, years))}"
        return "Wärmeabrechnung"

    def correction(self, issued: IssuedInvoice, new: Calculation) -> InvoiceContent:
        """Takes back each line that has changed and bills its new version."""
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
            taxes=summed_by_rate([*taxes(new.lines), *(-tax for tax in issued.taxes)]),
            earlier=issued.summary,
            reason=_why_corrected(old, new),
            changes=changes(old, new),
            replaced_prices=[used for used in old.prices if used not in new.prices],
        )

    def cancellation(self, issued: IssuedInvoice, reason: str) -> InvoiceContent:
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
        """Announces a new instalment on the invoice for a running contract's latest period."""
        member = self.member
        contract = member.contract
        proposal = self._for_latest_period(proposals)
        if not proposal or not self.instalments.agreed(LATEST):
            return
        content = proposal.content
        period = content.period
        if contract.end and contract.end <= max(self.day, period.end):
            return
        if not member.gets_a_proposed_instalment(period.after):
            return
        part_of_year = seasons_of(member.agreement, period).weight(period)
        yearly_kwh = max(whole(content.kwh / part_of_year), 0)
        try:
            expected = expected_cost(
                member, yearly_kwh, self.day, self.context.catalogue, last=content.calculation
            )
        except Refused as refusal:
            stays = "Der Abschlag bleibt, denn das kommende Jahr lässt sich nicht berechnen."
            proposal.warnings.append(" ".join([stays, *refusal.reasons]))
            return
        expected = self.instalments.spread(expected, self.day)
        instalment = self.instalments.announce(expected.instalment, self.day, expected)
        if instalment:
            prices = new_prices(member, expected, content.calculation, self.day, self.context)
            instalment = replace(instalment, prices=prices, part_of_year=part_of_year)
            proposal.content = replace(content, new_instalment=instalment)
            proposal.warnings += warnings.for_instalment(instalment)
            proposal.doubt(doubts_about_cost(member, content.calculation, self.day, self.context))

    def _for_latest_period(self, proposals: list[Proposal]) -> Proposal | None:
        latest = max(self.member.account.billed, default=None)
        for proposal in proposals:
            if proposal.content.kind == "period" and proposal.content.period == latest:
                return proposal
        return None


def _why_corrected(old: Calculation, new: Calculation) -> str:
    def vat_rates(calculation: Calculation) -> object:
        return [(piece.period, piece.vat_percent) for piece in calculation.pieces]

    def prices(calculation: Calculation) -> object:
        return [(used.name, used.period, used.value) for used in calculation.prices]

    if old.provisional:
        return "Die endgültigen Preise stehen jetzt fest."
    reasons = []
    tested = [use for use in new.all_meters if use.is_corrected_by_test]
    if any(use not in old.all_meters for use in tested):
        reasons.append("Die Zählerprüfung hat einen Messfehler ergeben (§ 21 AVBFernwärmeV).")
    elif not tested and any(use.is_corrected_by_test for use in old.all_meters):
        reasons.append("Die Berichtigung nach der Zählerprüfung entfällt.")
    elif dict(readings(old)) != dict(readings(new)):
        reasons.append("Ein Zählerstand wurde berichtigt.")
    if prices(old) != prices(new):
        reasons.append("Ein Wert, von dem ein Preis abhängt, wurde berichtigt.")
    if reasons:
        return " ".join(reasons)
    if vat_rates(old) != vat_rates(new):
        return "Der Umsatzsteuersatz wurde berichtigt."
    return "Die Grundlagen der Berechnung wurden berichtigt."
