"""What would keep an invoice from being printed right, or from arriving as the law wants."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.content import InvoiceContent
from billing.invoicing.context import RunContext
from billing.invoicing.proposals import Proposal
from contracts.models import Contract
from heatutility.models import SkippedNumbers
from heatutility.printing.pdf import missing_letters
from heatutility.values.errors import Refused
from heatutility.values.frozen import freeze
from heatutility.values.periods import add_months

E_INVOICES_FROM = date(2027, 1, 1)
SMALL_AMOUNT = Decimal(250)
"""Up to this gross amount, paper stays allowed (UStDV § 33)."""
_NO_CONTACT = "Eine XRechnung muss Telefon und E-Mail nennen. Bitte unter „Versorger“ eintragen."


def require_contact(contract: Contract, context: RunContext) -> None:
    """An authority turns down an XRechnung without one, and an issued invoice cannot be mended."""
    sender = context.stationery.sender
    if contract.customer.leitweg_id and not (sender.phone and sender.email):
        raise Refused(_NO_CONTACT)


def of(proposal: Proposal, context: RunContext) -> Iterator[str]:
    content = proposal.content
    yield from for_text(freeze(content))
    if _needs_e_invoice(content):
        yield from _on_paper(proposal.member.contract, context)
    if content.envelope.leitweg_id:
        yield from _for_xrechnung(content)
    if gaps := [gap for gap in context.skipped_numbers if _may_be_among(content, gap)]:
        yield may_replace_one_of(gaps)


def _may_be_among(content: InvoiceContent, gap: SkippedNumbers) -> bool:
    restored_on = timezone.localdate(gap.restoration.restored_at)
    return content.period.end <= restored_on and content.date <= add_months(restored_on, 12)


def may_replace_one_of(gaps: Sequence[SkippedNumbers]) -> str:
    return (
        f"Seit dem Tag der Sicherung ging hinaus, was hier fehlt: "
        f"{', '.join(map(str, gaps))}. Hat der Kunde dies schon als Rechnung erhalten, teilen Sie "
        "ihm bitte mit, dass die neue sie ersetzt."
    )


def for_text(text: str) -> Iterator[str]:
    if lacking := missing_letters(text):
        yield (
            f"Der Schrift fehlen die Zeichen „{lacking}“; im Brief können sie leer bleiben. Bitte "
            "schreiben Sie Name, Anschrift oder Text in lateinischer Umschrift."
        )


def _needs_e_invoice(content: InvoiceContent) -> bool:
    envelope = content.envelope
    if envelope.leitweg_id:
        return True
    is_taxed = any(tax.percent for tax in content.taxes)
    is_between_businesses = envelope.is_business and envelope.customer.country == "DE"
    is_due = content.date >= E_INVOICES_FROM and abs(content.gross) > SMALL_AMOUNT
    return is_taxed and is_between_businesses and is_due


def _on_paper(contract: Contract, context: RunContext) -> Iterator[str]:
    problem = "Dieser Kunde muss eine E-Rechnung erhalten, der Brief ginge aber per Post."
    if not (contract.recipient or contract.customer).email:
        yield f"{problem} Bitte tragen Sie beim Kunden eine E-Mail-Adresse ein."
    elif not context.sends_mail:
        yield f"{problem} Richten Sie den „Mailserver“ ein, oder übergeben Sie das XML selbst."


def _for_xrechnung(content: InvoiceContent) -> Iterator[str]:
    sender = content.envelope.sender
    if not (sender.phone and sender.email):
        yield _NO_CONTACT
    # ISO 7064, MOD 97-10, with 10 for A.
    digits = "".join(str(int(each, 36)) for each in content.envelope.leitweg_id.replace("-", ""))
    if int(digits) % 97 != 1:
        yield "Die Prüfziffer der Leitweg-ID stimmt nicht. Bitte beim Kunden berichtigen."
