"""Page one of an invoice: what was used, what it costs, and what to do."""

from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import replace

from billing.calculation.vat import Tax, summed_by_rate
from billing.content import Earlier, InvoiceContent, NewInstalment, gross_of
from billing.documents.invoice_payment import what_to_do
from billing.stationery import standing_order_advice
from heatutility.printing.blocks import (
    Block,
    Callout,
    Column,
    Row,
    Table,
    Text,
    row,
    sums,
    total,
)
from heatutility.values.numbers import ZERO, euro, german, percent, vat_in
from heatutility.values.periods import german_day


def summary(content: InvoiceContent) -> Iterator[Block]:
    yield content.envelope.greeting
    yield Text(_opening(content))
    if content.kind == "correction" and content.earlier:
        corrected_taxes = summed_by_rate([*content.earlier.taxes, *content.taxes])
        yield comparison(content.earlier, content.calculation.kwh, corrected_taxes)
    yield sums(*_amount_rows(content))
    if content.kind != "cancellation":
        yield from what_to_do(content)
    yield from (Text(part.note) for part in content.not_asked if part.note)
    if new := content.new_instalment:
        callout = instalment_callout(new)
        yield replace(callout, text=f"{callout.text}\n{_how_to_pay_instalments(content, new)}")
    yield from (Text(note) for note in _notes(content))


def _opening(content: InvoiceContent) -> str:
    period = content.period
    earlier = content.earlier
    days = f"vom {german_day(period.start)} bis {german_day(period.end)}"
    earlier_invoice = earlier.name if earlier else ""
    replaces = f" Sie ersetzt die stornierte {earlier_invoice}." if earlier else ""
    no_debit = " Wir geben dafür auch keine Lastschrift mehr zur Bank." if content.debit else ""
    whose, for_service = "unsere", "berechnen wir Ihnen den folgenden Betrag"
    if content.gross < 0:
        whose, for_service = "die", "schreiben wir Ihnen den folgenden Betrag gut"
    return {
        "period": (f"hier ist Ihre Abrechnung für die Wärme {days}.{replaces}"),
        "service": f"für {whose} Leistung vom {german_day(period.start)} {for_service}.{replaces}",
        "correction": (
            f"wir berichtigen unsere {earlier_invoice} für die Wärme {days}. {content.reason} "
            "Berechnet wird nur der Unterschied."
        ),
        "cancellation": (
            f"wir heben unsere {earlier_invoice} auf. Grund: {content.reason.rstrip('.')}. "
            "Aus ihr ist nichts mehr zu zahlen; was Sie schon gezahlt haben, bleibt Ihnen "
            f"gutgeschrieben.{no_debit if content.balance < 0 else ''}"
        ),
    }[content.kind]


def comparison(earlier: Earlier, kwh: int, taxes: list[Tax]) -> Table:
    """The earlier invoice's figures beside these new ones, and the difference."""

    def money(old: Decimal, new: Decimal) -> list[str]:
        return [euro(old), euro(new), euro(new - old)]

    old_net = sum((tax.net for tax in earlier.taxes), ZERO)
    new_net = sum((tax.net for tax in taxes), ZERO)
    old_gross = gross_of(earlier.taxes)
    new_gross = gross_of(taxes)
    consumption = [f"{german(figure)} kWh" for figure in (earlier.kwh, kwh, kwh - earlier.kwh)]
    columns = [
        Column("", 34),
        Column("Bisher", 22, numeric=True),
        Column("Neu", 22, numeric=True),
        Column("Unterschied", 22, numeric=True),
    ]
    rows = [
        row("Verbrauch", *consumption),
        row("Kosten netto", *money(old_net, new_net)),
        row("Umsatzsteuer", *money(old_gross - old_net, new_gross - new_net)),
        total("Kosten insgesamt", *money(old_gross, new_gross)),
    ]
    return Table(columns, rows)


def _amount_rows(content: InvoiceContent) -> Iterator[Row]:
    if content.kind == "period":
        others = content.calculation.others
        if content.calculation.meters or content.kwh or not others:
            yield row("Ihr Verbrauch", f"{german(content.kwh)} kWh")
        for use in others:
            yield row(use.gauge.medium.value, f"{german(use.quantity)} {use.gauge.unit}")
    if content.kind != "correction":
        labels = {"period": "Ihre Kosten", "cancellation": "Stornierter Betrag"}
        label = labels.get(content.kind, "Rechnungsbetrag")
        vat = f" (darin {euro(content.vat)} Umsatzsteuer)" if content.vat else ""
        yield row(label + vat, euro(content.gross))
    if content.kind == "period":
        yield row("Ihre gezahlten Abschläge", euro(-content.prepaid))
    elif content.prepaid:
        yield row("Darauf angerechnete Abschläge", euro(-content.prepaid))
    if content.refunded:
        yield row("Auf die stornierte Rechnung schon erstattet", euro(content.refunded))
    if content.kind == "cancellation":
        lapsed = "Ihr Guthaben" if content.balance > 0 else "Unsere Forderung"
        yield total(f"{lapsed} daraus entfällt", euro(abs(content.balance)))
    else:
        yield from _balance_rows(content)
    for part in content.not_asked:
        yield row(f"Davon {part.standing}", euro(part.amount))


def _balance_rows(content: InvoiceContent) -> Iterator[Row]:
    """Below a credit, the amounts count from the customer's side: plus is in her favour."""
    further = [(f"Verrechnet mit {each.label}", -each.amount) for each in content.set_offs]
    if content.set_off and not further:
        other = "Ihrem Guthaben" if content.set_off > 0 else "offenen Beträgen"
        further.append((f"Verrechnet mit {other}", -content.set_off))
    if content.reopened:
        reason = "Wieder offen, weil mit der stornierten Rechnung verrechnet"
        further.append((reason, content.reopened))
    if content.other_credit:
        further.append(("Weitere Zahlungen von Ihnen", -content.other_credit))
    balance = content.balance + content.refunded
    is_credit = balance < 0
    if further and (is_credit or balance != content.gross):
        yield total("Ihr Guthaben" if is_credit else "Nachzahlung", euro(abs(balance)))
    yield from (row(label, euro(-amount if is_credit else amount)) for label, amount in further)
    label = "Ihr Guthaben" if content.payable < 0 else "Noch zu zahlen"
    if further and is_credit and content.payable <= 0:
        label = "Verbleibendes Guthaben"
    yield total(label, euro(abs(content.payable)))


def _how_to_pay_instalments(content: InvoiceContent, new: NewInstalment) -> str:
    if content.debit:
        is_named = any(
            str(content.debit) in getattr(each, "text", "") for each in what_to_do(content)
        )
        return f"Wir buchen ihn {'ebenso ab' if is_named else f'ab: {content.debit}'}."
    reference = f"Verwendungszweck: Vertrag {content.envelope.contract_number}."
    coming = (claim for claim in content.open_claims if claim.due >= content.date)
    covered = [claim.month for claim in coming if claim.month and claim.covered]
    return f"{reference} {standing_order_advice(new, covered)}".strip()


def instalment_callout(new: NewInstalment) -> Callout:
    before = f" Bisher: {euro(new.previous)}." if new.previous not in (0, new.amount) else ""
    return Callout(
        new.title,
        euro(new.amount),
        f"Erstmals fällig am {german_day(new.due_dates[0])}.{before}\n"
        + net_and_vat(new.amount, new.vat_percent),
    )


def net_and_vat(gross: Decimal, rate: Decimal) -> str:
    vat = vat_in(gross, rate)
    return f"Netto {euro(gross - vat)} zuzüglich {percent(rate)} Umsatzsteuer {euro(vat)}."


def _notes(content: InvoiceContent) -> Iterator[str]:
    if content.calculation.provisional and content.kind != "cancellation":
        yield (
            "Diese Rechnung ist vorläufig, weil noch nicht alle Werte für die Preise "
            "veröffentlicht sind. Sobald sie vorliegen, erhalten Sie von uns eine Korrektur."
        )
    states = [state for use in content.calculation.all_meters for state in use.states]
    estimate_reasons = {state.reason for state in states if state.reason}
    remedy = "Die nächste Ablesung gleicht Abweichungen aus."
    if content.title == "Schlussrechnung":
        remedy = "Zeigt eine Ablesung etwas anderes, erhalten Sie eine Korrektur."
    for reason in sorted(estimate_reasons):
        yield f"Ein Zählerstand ist geschätzt: {reason.rstrip('.')}. {remedy}"
    if content.unpaid_instalments and content.not_asked:
        yield (
            f"Abschläge von {euro(content.unpaid_instalments)} sind bisher nicht eingegangen. "
            "Diese Rechnung tritt an ihre Stelle."
        )
    elif content.unpaid_instalments:
        yield (
            f"Abschläge von {euro(content.unpaid_instalments)} sind nicht eingegangen. "
            "Sie sind mit dieser Rechnung erledigt; bitte zahlen Sie sie nicht nach."
        )
    if content.still_debited:
        yield (
            f"Eine Abbuchung von {euro(content.still_debited)} war schon bei der Bank und wird "
            "noch ausgeführt. Was Sie damit zu viel zahlen, schreiben wir Ihnen gut."
        )
    if content.title == "Schlussrechnung" and content.advances and not content.debit:
        yield "Haben Sie einen Dauerauftrag, löschen Sie ihn bitte."
    yield from content.notes
