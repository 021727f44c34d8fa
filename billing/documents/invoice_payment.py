"""What an invoice's reader has to pay, or can expect, and when."""

from collections.abc import Iterator
from decimal import Decimal

from billing.content import InvoiceContent, OpenClaim
from billing.stationery import transfer_callout
from heatutility.printing.blocks import Block, Callout, Column, Table, Text, row
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day


def payment_reference(content: InvoiceContent) -> str:
    return f"{content.number or 'Rechnungsnummer'} Vertrag {content.envelope.contract_number}"


def what_to_do(content: InvoiceContent) -> Iterator[Block]:
    claims = list(content.open_claims)
    asked = [claim for claim in claims if claim.amount and not claim.standing]
    if content.payable_now or content.not_asked or not asked:
        yield own_callout(content)
    else:
        claims.remove(asked[0])
        yield _callout_for(asked[0], content)
    if claims:
        columns = [Column("Außerdem", 49), Column("", 38), Column("Offen", 13, numeric=True)]
        rows = [row(each.name, _how(each, content), euro(each.amount)) for each in claims]
        yield Table(columns, rows)
    yield from map(Text, dict.fromkeys(claim.note for claim in claims if claim.note))
    if content.paid_ahead:
        yield Text(
            f"Weitere {euro(content.paid_ahead)} haben Sie im Voraus gezahlt. Wir rechnen sie auf "
            "das an, was als Nächstes fällig wird."
        )
    if content.moved:
        first, *others = content.moved
        more = "".join(f", {euro(part.amount)} mit {part.label}" for part in others)
        yield Text(
            f"Weitere {euro(first.amount)} Ihrer Zahlungen sind verrechnet mit {first.label}{more}."
        )
    for credit in content.earlier_credits:
        yield Text(f"Daneben steht Ihnen noch zu: {credit.label}, {euro(credit.amount)}.")


def other_claims_in_words(content: InvoiceContent) -> Iterator[str]:
    for claim in content.open_claims:
        if claim.amount:
            yield f"Daneben offen: {claim.label}, {euro(claim.amount)}; {_how(claim, content)}."


def own_callout(content: InvoiceContent) -> Callout:
    """For the invoice's own balance."""
    amount = content.payable_now
    if amount < 0 and content.due:
        return _credit_callout(content, -amount)
    if not amount or not content.due:
        return _nothing_asked(content)
    if content.debit:
        return _debit_callout(content, f"am {german_day(content.due)}", amount)
    reference = payment_reference(content)
    return transfer_callout(content.envelope.sender, amount, content.due, reference)


def _nothing_asked(content: InvoiceContent) -> Callout:
    if content.not_asked or any(claim.amount for claim in content.open_claims):
        return Callout("Neu angefordert wird nichts", euro(0))
    if content.set_off < 0 and not content.set_offs:
        # Such an invoice did not keep what else was open.
        rest = "Was nach der Verrechnung offen bleibt, ist weiter zu zahlen."
        return Callout("Ihr Guthaben ist verrechnet", euro(-content.set_off), rest)
    return Callout("Es ist nichts zu zahlen", euro(0))


def _debit_callout(content: InvoiceContent, when: str, amount: Decimal, lead: str = "") -> Callout:
    how = f"{lead}Per SEPA-Lastschrift: {content.debit}. Bitte überweisen Sie nichts."
    return Callout(f"Wir buchen {when} ab", euro(amount), how)


def _credit_callout(content: InvoiceContent, credit: Decimal) -> Callout:
    due = german_day(content.due or content.date)
    where_to = f"Auf {content.refund_to}."
    if not content.refund_to:
        where_to = "Falls wir Ihre IBAN noch nicht haben, teilen Sie sie uns bitte mit."
    if coming := content.coming_set_off:
        rest = credit - coming.amount
        note = f"Die übrigen {euro(rest)} erstatten wir bis zum {due}. {where_to}" if rest else ""
        return Callout(f"Wir verrechnen mit dem {coming.label}", euro(coming.amount), note)
    if content.credit_is_set_off:
        note = "Was dann noch übrig ist, zahlen wir Ihnen aus."
        return Callout("Wir verrechnen mit dem nächsten Abschlag", euro(credit), note)
    if any(_holds_up_a_refund(claim, content) for claim in content.open_claims):
        note = (
            f"Sind die offenen Beträge ausgeglichen, erstatten wir es bis zum {due}. {where_to} "
            "Sonst dürfen wir es mit ihnen verrechnen."
        )
        return Callout("Ihr Guthaben", euro(credit), note)
    return Callout(f"Wir erstatten Ihnen bis zum {due}", euro(credit), where_to)


def _holds_up_a_refund(claim: OpenClaim, content: InvoiceContent) -> bool:
    is_late_or_paused = claim.due < content.date or bool(claim.standing)
    return claim.amount > ZERO and is_late_or_paused and claim.standing != "im Einzug"


def _callout_for(claim: OpenClaim, content: InvoiceContent) -> Callout:
    """For another claim, where the invoice itself asks for nothing."""
    is_overdue = claim.due < content.date
    since = f", fällig seit dem {german_day(claim.due)}" if is_overdue else ""
    lead = f"Noch offen: {claim.name}{since}.\n"
    if claim.by_debit and content.debit:
        when = "demnächst" if is_overdue else f"am {german_day(claim.due)}"
        return _debit_callout(content, when, claim.amount, lead)
    envelope = content.envelope
    reference = f"Vertrag {envelope.contract_number} {claim.label}"
    callout = transfer_callout(envelope.sender, claim.amount, claim.due, reference)
    title = "Bitte überweisen Sie jetzt" if is_overdue else callout.title
    return Callout(title, callout.figure, lead + callout.text, callout.code)


def _how(claim: OpenClaim, content: InvoiceContent) -> str:
    day = german_day(claim.due)
    is_debited = claim.by_debit and content.debit
    if claim.standing:
        return claim.standing
    if not claim.amount:
        return f"schon gedeckt; {'keine Abbuchung' if content.debit else 'bitte nicht überweisen'}"
    if claim.due < content.date:
        return f"seit {day} fällig; {'wir buchen ab' if is_debited else 'bitte überweisen'}"
    return f"wir buchen am {day} ab" if is_debited else f"bitte bis {day} überweisen"
