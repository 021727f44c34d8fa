"""The letter that welcomes whoever takes over a contract."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date

from billing.content import Letter
from billing.documents import correspondence
from billing.documents.instalment_plan import plan_blocks
from billing.documents.payment_wording import how_to_pay
from billing.invoicing.context import RunContext
from billing.ledger import store
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from billing.models import Document
from contracts.models import Contract, Reading, Transfer
from contracts.term import next_term
from heatutility.printing.blocks import Block, Text, facts
from heatutility.values.batches import grouped
from heatutility.values.errors import Refused
from heatutility.values.numbers import german
from heatutility.values.periods import LATEST, german_day


def unconfirmed(transfers: Collection[Transfer]) -> list[Transfer]:
    keys = [transfer.letter_key for transfer in transfers]
    sent = set(Document.objects.filter(once_key__in=keys).values_list("once_key", flat=True))
    return [transfer for transfer in transfers if transfer.letter_key not in sent]


def compose_letters(
    transfers: list[Transfer], day: date, context: RunContext
) -> Iterator[tuple[Transfer, Account, Letter]]:
    by_contract = {transfer.new_id: transfer for transfer in transfers}
    accounts = store.load(Contract.objects.filter(pk__in=by_contract), context.catalogue)
    rows = Reading.objects.filter(
        meter__supply_point__contracts__in=by_contract,
        day__in={transfer.day for transfer in transfers},
    )
    readings = grouped(
        rows.select_related("meter").distinct(), lambda r: (r.meter.supply_point_id, r.day)
    )
    for account in accounts:
        contract = account.contract
        transfer = by_contract[account.contract.pk]
        body = _body(
            transfer, account, readings[contract.supply_point_id, transfer.day], day, context
        )
        yield (
            transfer,
            account,
            correspondence.compose_letter(
                context.stationery, contract, day, "Bestätigung Ihres Wärmeliefervertrags", body
            ),
        )


def issue_letters(
    transfers: Collection[Transfer], day: date, context: RunContext, user: str
) -> list[Document]:
    """Issues the letters that have not been issued yet. Call it while the books are locked."""
    if not (pending := unconfirmed(transfers)):
        return []
    documents = [
        correspondence.as_document(
            account.contract, "confirmation", letter, user, transfer.letter_key
        )
        for transfer, account, letter in compose_letters(pending, day, context)
    ]
    correspondence.send(documents)
    return documents


def _body(
    transfer: Transfer, account: Account, readings: list[Reading], day: date, context: RunContext
) -> Iterator[Block]:
    contract = account.contract
    agreement = account.agreement
    terms = agreement.terms(transfer.day)
    term = next_term(contract, terms, max(day, transfer.day))
    prices = ""
    with suppress(Refused):
        book = context.catalogue.book(agreement, transfer.day)
        found = [book.newest(rule, transfer.day) for rule in book.clause(transfer.day).prices]
        prices = ", ".join(
            (
                f"{p.rule.name} {german(p.value)} "
                f"{p.rule.unit_name}{' (vorläufig)' if p.stands_in_for else ''}"
            )
            for p in found
        )
    yield Text(
        f"seit dem {german_day(transfer.day)} beliefern wir Sie mit Wärme. Es gelten die "
        "bisherigen "
        "Versorgungsbedingungen und die AVBFernwärmeV; beides erhalten Sie kostenlos von uns. "
        "Offene "
        "Beträge oder Guthaben Ihres Vorgängers betreffen Sie nicht."
    )
    yield facts(
        ("Tarif", terms.name),
        ("Nettopreise bei Übernahme", prices),
        *((f"Zähler {r.meter}", f"{german(r.value)} {r.meter.unit}") for r in readings),
        ("Lieferung bis", german_day(contract.end) if contract.end else ""),
        (
            "Laufzeit",
            ""
            if contract.end
            else f"bis {german_day(term.ends)}, kündbar bis {german_day(term.notice_by)}",
        ),
    )
    if transfer.kind == Transfer.Kind.SALE and not transfer.entry_declared_on:
        yield Text("Bitte erklären Sie uns noch schriftlich Ihren Eintritt in den Vertrag.")
    instalments = Instalments(account, context.stationery.deadlines)
    amount = instalments.agreed(LATEST)
    if amount and (new := instalments.announce(amount, day)):
        yield from plan_blocks(new, instalments)
        yield how_to_pay(context.stationery, account, day)
