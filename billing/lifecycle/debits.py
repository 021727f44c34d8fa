"""Tells a customer that what was asked for by transfer, or came back, will be debited after all."""

from datetime import date

from billing.documents import correspondence
from billing.ledger import announcements, standing, store
from billing.ledger.account import Account
from billing.models import Document, Entry
from billing.stationery import Stationery
from contracts.models import Contract
from heatutility.printing.blocks import Block, Callout, Column, Table, Text, row
from heatutility.values.errors import Refused
from heatutility.values.numbers import ZERO, euro
from heatutility.values.periods import german_day


def asked_by_transfer(account: Account, day: date) -> list[Entry]:
    positions = standing.positions(account, day)
    return [each.claim for each in positions if not each.is_paused and not each.by_debit]


def announce(*, contract: Contract, today: date, user: str = "") -> Document:
    """Returns the letter. Until the day that it names, the claims are not dunned."""
    with store.booking(contract, user) as account:
        stationery = Stationery()
        claims = asked_by_transfer(account, today)
        if not claims:
            raise Refused("Es ist nichts offen, was vom Einzug ausgenommen ist.")
        day = max(stationery.deadlines.earliest_due(today), *(claim.due_on for claim in claims))
        if not (debit := stationery.debit(account, day)):
            raise Refused(f"Am {german_day(day)} gilt kein Mandat, oder die Gläubiger-ID fehlt.")
        for claim in claims:
            account.arrangements.announce_debit(claim, day)
            announcements.record_claim(account, debit, today, claim, claim.open, day)
        columns = [Column("Posten", 76), Column("Offen", 24, numeric=True)]
        body: list[Block] = [
            Text("diese offenen Beträge buchen wir nun von Ihrem Konto ab."),
            Table(columns, [row(claim.label, euro(claim.open)) for claim in claims]),
            Callout(
                f"Wir buchen am {german_day(day)} ab",
                euro(sum((claim.open for claim in claims), ZERO)),
                f"Per SEPA-Lastschrift: {debit}. Bitte überweisen Sie nichts.",
            ),
        ]
        return correspondence.issue_letter(
            stationery,
            contract,
            today,
            kind="debit",
            subject="Ankündigung einer Lastschrift",
            body=body,
            user=user,
        )
