"""Prepayment and cash deposits (AVBFernwärmeV §§ 28, 29)."""

from datetime import date
from decimal import Decimal

from billing.documents import correspondence
from billing.documents.instalment_plan import plan_blocks
from billing.documents.payment_wording import how_to_pay, request_payment
from billing.ledger import store
from billing.ledger.account import Kind
from billing.ledger.instalments import Instalments
from billing.loading.stationery import Stationery
from billing.models import Document
from contracts.editing import saved
from contracts.models import Contract
from dunning import interest, wording
from dunning.assessment import Rules
from dunning.models import Deposit
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Block, Table, Text, total
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import DAY, LATEST, Period, month_start


def demand_prepayment(*, contract: Contract, reason: str, today: date, user: str = "") -> Document:
    """The instalments of twelve months fall due at the start of their month."""
    with books_locked():
        stationery = Stationery()
        first = month_start(stationery.deadlines.earliest_due(today), 1)
        saved(contract, prepays_from=first)
        instalments = Instalments(store.load_one(contract), stationery.deadlines)
        amount = instalments.agreed(LATEST)
        if not amount or not (new := instalments.announce(amount, today, not_before=first)):
            raise Refused(
                "Vorauszahlungen bemessen sich wie Abschläge. Bitte legen Sie zuerst einen fest."
            )
        body: list[Block] = [
            Text(
                "für die nächsten zwölf Monate verlangen wir Ihre Abschläge im Voraus (§ 28 "
                "AVBFernwärmeV). "
                f"Wir rechnen sie mit der nächsten Rechnung ab. Grund: {reason}"
            ),
            *plan_blocks(new, instalments),
            how_to_pay(stationery, instalments.account, today),
        ]
        return correspondence.issue_letter(
            stationery, contract, today, "prepayment", "Vorauszahlung", body, user
        )


def demand_deposit(
    *, contract: Contract, amount: Decimal, reason: str, today: date, user: str = ""
) -> Document:
    if amount <= 0:
        raise Refused("Die Sicherheit muss größer als 0 sein.")
    with books_locked():
        stationery = Stationery()
        due = stationery.deadlines.earliest_due(today)
        with store.booking(contract, user) as account:
            claim = account.post(Kind.DEPOSIT, today, amount, due=due, text=reason)
        Deposit.objects.create(contract=contract, claim=claim)
        body: list[Block] = [
            Text(
                "weil Sie nicht im Voraus zahlen können, verlangen wir eine Sicherheit (§ 29 "
                f"AVBFernwärmeV). Grund: {reason}"
            ),
            request_payment(stationery, amount, due, f"Sicherheit Vertrag {contract}"),
            Text(
                "Wir verzinsen sie zum Basiszinssatz und geben sie zurück, sobald ihr Grund "
                "entfallen ist."
            ),
        ]
        return correspondence.issue_letter(
            stationery, contract, today, "deposit", "Sicherheitsleistung", body, user
        )


def release_deposit(*, deposit: Deposit, today: date, user: str = "") -> Document:
    """Credits it with its interest. It can cover arrears only after a letter has warned of that."""
    contract = deposit.contract
    with store.booking(contract, user) as account:
        deposit.refresh_from_db()
        if deposit.released_on:
            raise Refused("Die Sicherheit ist schon aufgelöst.")
        claim = account.entry(deposit.claim_id)
        rates = Rules.load().base_rates
        overdue = any(c is not claim and (c.due or c.date) < today for c in account.open_claims())
        if overdue and not contract.notices.filter(date__gte=claim.date, interest__gt=0).exists():
            raise Refused(
                "Für Rückstände darf die Sicherheit erst nach einer Mahnung verwendet werden, "
                "die darauf hinweist."
            )
        paid = [
            (link.credit.date, link.row.amount) for link in account.links if link.claim is claim
        ]
        parts = [
            part
            for day, amount in paid
            if day < today
            for part in interest.stretches(Period(day + DAY, today), amount, [], rates, ZERO)
        ]
        held = claim.amount - claim.open
        earned = interest.total(parts)
        account.apply(account.post(Kind.DEPOSIT, today, -claim.amount, text="Aufgelöst"), claim)
        if earned:
            account.post(Kind.DEPOSIT_INTEREST, today, -earned)
        saved(deposit, released_on=today)
        rows = [*wording.stretch_rows("Sicherheit", parts), total("Zinsen, gerundet", euro(earned))]
        body: list[Block] = [
            Text(
                f"wir schreiben Ihnen Ihre Sicherheit von {euro(held)} mit {euro(earned)} Zinsen "
                "gut. "
                "Offene Forderungen verrechnen wir damit; den Rest zahlen wir Ihnen aus."
            ),
            Table(wording.INTEREST_COLUMNS, rows),
        ]
        return correspondence.issue_letter(
            Stationery(), contract, today, "deposit", "Rückgabe Ihrer Sicherheit", body, user
        )
