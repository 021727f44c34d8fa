"""What must hold of the books, whatever has happened."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

from billing.models import Document, Tie
from tests.soak.tables import NOT_MONEY, total

CENT = Decimal("0.01")


def ledger_equals_cash_and_documents(rows, cash):
    """`cash` is what the story has seen come in, less what went out."""
    assert -rows.booked("payment", "payout") == cash == -rows.in_journal("bank")
    invoiced = total(invoice.gross for invoice in rows.invoices)
    unbilled = [
        entry
        for entry in rows.entries
        if entry.kind == "instalment" and rows.stands(entry) and not rows.is_billed(entry.month)
    ]
    waived_when_billed = total(
        amount for credit, amount in rows.on_instalments(billed=True) if credit.kind == "waiver"
    )
    others = rows.booked(
        "fee", "interest", "opening", "deposit", "deposit_interest", "write_off", "waiver"
    )
    # What a cancelled invoice had closed stays closed.
    closed = total(
        amount for credit, amount in rows.on_instalments(billed=False) if credit.kind == "closing"
    )
    instalments = total(entry.amount for entry in unbilled) - closed + waived_when_billed
    owed = invoiced + instalments + others
    assert rows.balance == owed - cash
    assert rows.balance == total(item.amount for item in rows.open_items)
    # The accountant's debtor owes the same, but for the instalments that are merely asked for.
    unpaid = total(rows.open[entry.id] for entry in unbilled)
    waiting = rows.in_journal("advance") - paid_on_unbilled_months(rows)
    assert total(row.amount for row in rows.journal) == rows.balance - unpaid + waiting


def paid_on_unbilled_months(rows):
    paid = rows.on_instalments(billed=False)
    return total(amount for credit, amount in paid if credit.kind not in NOT_MONEY)


def instalments_are_deducted_once(rows, *, all_is_billed):
    deducted = total(invoice.prepaid for invoice in rows.invoices)
    covered = rows.on_instalments(billed=True)
    # An instalment that came back after its invoice is carried over to that invoice.
    assert deducted == total(
        amount for credit, amount in covered if credit.kind not in ("closing", "waiver")
    )
    for claim in rows.open_claims():
        assert not (claim.kind == "instalment" and rows.is_billed(claim.month))
    waiting = -total(rows.open[entry.id] for entry in rows.entries if entry.kind == "payment")
    paid = paid_on_unbilled_months(rows)
    assert paid <= rows.in_journal("advance") <= paid + waiting
    if all_is_billed:
        assert (rows.in_journal("advance"), rows.in_journal("advance", "vat")) == (0, 0)


def vat_equals_invoices_less_losses(rows):
    assert rows.in_journal("revenue", "vat") == total(invoice.vat for invoice in rows.invoices)
    losses = [
        (claim, size) for claim, size in rows.losses() if claim.kind not in ("fee", "interest")
    ]
    assert rows.in_journal("bad_debt") == -total(size for _, size in losses)
    least = most = Decimal(0)
    for claim, size in losses:
        if invoice := rows.invoice.get(claim.invoice_id):
            shares = _vat_shares(rows, invoice)
            least += size * min(shares)
            most += size * max(shares)
    slack = CENT * 2 * len(losses)
    assert least - slack <= -rows.in_journal("bad_debt", "vat") <= most + slack


def _vat_shares(rows, invoice):
    """The VAT in one euro of the invoice. A correction may raise one rate and lower another."""
    if invoice.kind != "correction":
        return [invoice.vat / invoice.gross]
    own = [row for row in rows.journal if row.reference == invoice.number and row.percent]
    return [row.percent / (100 + row.percent) for row in own]


def invoices_clear_as_they_are_paid(rows):
    """Under an invoice's number, the accountant sees just what is open of it."""
    shown = defaultdict(Decimal)
    for row in rows.journal:
        shown[row.reference] += row.amount
    for invoice in rows.invoices:
        entries = [entry for entry in rows.entries if entry.invoice_id == invoice.id]
        assert shown[invoice.number] == total(rows.open[entry.id] for entry in entries), invoice


def no_credit_beside_a_loss(rows, *, all_is_billed):
    credits = [entry for entry in rows.entries if rows.open[entry.id] < 0]
    if rows.losses():
        # Money may wait for the next instalment while the contract runs.
        assert not [each for each in credits if all_is_billed or each.kind == "invoice"]


def may_be_asked_for(rows, claim, stopped):
    assert rows.open[claim.id] > 0, "is paid"
    assert rows.stands(claim), "is cancelled"
    assert claim.id not in stopped, "is paused"


def is_announced(order, day, since):
    """A letter has named the mandate two weeks before, and after the claim's last return."""
    letters = Document.objects.filter(
        contract=order.contract_id, date__range=(since, day - timedelta(14))
    )
    assert letters.filter(content__contains=order.mandate.reference).exists()


def rates_due(plan, day, grace=0):
    last = day - timedelta(grace)
    months = (last.year - plan.first_due.year) * 12 + last.month - plan.first_due.month
    count = months + (last.day >= plan.first_due.day)
    return min(max(count, 0) * plan.rate, plan.total)


def paid_on_plan(rows, plan):
    """What was closed or cancelled is not paid, whether or not another claim has replaced it."""
    ids = {claim.pk for claim in plan.claims.all()}
    unpaid = total(rows.open[pk] for pk in ids)
    for pk in ids:
        ties = Tie.objects.filter(claim=pk).exclude(
            kind="replaces", entry__invoice__kind="correction"
        )
        ended = total(tie.amount for tie in ties if tie.kind == "cancels") + total(
            size for claim, by, size in rows.pairs() if claim.id == pk and by.kind == "closing"
        )
        unpaid += max(ended - total(tie.amount for tie in ties if tie.kind == "replaces"), 0)
    return plan.total - unpaid


def stops_are_inherited(before, stopped_before, rows, stopped):
    """An invoice that closes stopped instalments, or replaces a stopped invoice, is stopped too."""
    new = [each for each in rows.standing_invoices() if each.id not in before.invoice]
    if len(new) != 1:
        return
    [invoice] = new
    replaced = total(
        before.open[claim.id]
        for claim in before.open_claims()
        if claim.id in stopped_before and _replaces(rows, invoice, claim)
    )
    own = [each for each in rows.open_claims() if each.invoice_id == invoice.id]
    asked = [each for each in own if each.kind == "invoice" and each.id not in stopped]
    most = max(invoice.gross - invoice.prepaid - replaced, 0)
    assert total(rows.open[each.id] for each in asked) <= most


def _replaces(rows, invoice, claim):
    if claim.kind == "instalment":
        return invoice.start <= claim.month <= invoice.end and rows.stands(claim)
    earlier = rows.invoice.get(claim.invoice_id)
    is_cancelled = earlier and earlier.kind != "service" and not rows.stands(claim)
    return is_cancelled and earlier.start <= invoice.end and invoice.start <= earlier.end
