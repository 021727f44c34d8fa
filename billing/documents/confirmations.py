"""The letter that welcomes whoever takes over a contract."""

from collections.abc import Collection, Iterator
from datetime import date

from billing.content import Letter
from billing.documents import correspondence
from billing.documents.instalment_plan import plan_blocks
from billing.invoicing.context import RunContext
from billing.ledger import store
from billing.ledger.account import Account
from billing.ledger.instalments import Instalments
from billing.models import Document
from contracts.catalogue import Agreement, Catalogue
from contracts.models import Contract, Reading, Transfer
from contracts.pricing.price import Price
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
        rows.select_related("meter").distinct(),
        lambda reading: (reading.meter.supply_point_id, reading.day),
    )
    for account in accounts:
        contract = account.contract
        transfer = by_contract[contract.pk]
        handover_readings = readings[contract.supply_point_id, transfer.day]
        body = _body(transfer, account, handover_readings, day, context)
        letter = correspondence.compose_letter(
            context.stationery, contract, day, "Bestätigung Ihres Wärmeliefervertrags", body
        )
        yield transfer, account, letter


def issue_letters(
    transfers: Collection[Transfer], day: date, context: RunContext, user: str
) -> list[Document]:
    """Issues the letters that have not been issued yet. Call it while the books are locked."""
    if not (pending := unconfirmed(transfers)):
        return []
    composed = list(compose_letters(pending, day, context))
    store.save([account for _, account, _ in composed])
    documents = [
        correspondence.as_document(
            account.contract, "confirmation", letter, user, once_key=transfer.letter_key
        )
        for transfer, account, letter in composed
    ]
    correspondence.send(documents)
    return documents


def _body(
    transfer: Transfer, account: Account, readings: list[Reading], day: date, context: RunContext
) -> Iterator[Block]:
    contract = account.contract
    terms = account.agreement.terms(transfer.day)
    term = next_term(contract, terms, max(day, transfer.day))
    prices = _net_prices(account.agreement, transfer.day, context.catalogue)
    yield Text(
        f"seit dem {german_day(transfer.day)} beliefern wir Sie mit Wärme. Es gelten die "
        "bisherigen Versorgungsbedingungen und die AVBFernwärmeV; beides erhalten Sie kostenlos "
        "von uns. Offene Beträge oder Guthaben Ihres Vorgängers betreffen Sie nicht."
    )
    meter_states = [
        (f"Zähler {reading.meter}", f"{german(reading.value)} {reading.meter.unit}")
        for reading in readings
    ]
    if contract.end:
        duration = ("Lieferung bis", german_day(contract.end))
    else:
        duration = (
            "Laufzeit",
            f"bis {german_day(term.ends)}, kündbar bis {german_day(term.notice_by)}",
        )
    yield facts(
        ("Tarif", terms.name), ("Nettopreise bei Übernahme", prices), *meter_states, duration
    )
    if transfer.kind == Transfer.Kind.SALE and not transfer.entry_declared_on:
        yield Text("Bitte erklären Sie uns noch schriftlich Ihren Eintritt in den Vertrag.")
    instalments = Instalments(account, context.stationery.deadlines)
    amount = instalments.agreed(LATEST)
    if amount and (new := instalments.announce(amount, day)):
        yield from plan_blocks(new, instalments)
        yield context.stationery.announce_instalments(account, new, day)


def _net_prices(agreement: Agreement, day: date, catalogue: Catalogue) -> str:
    """Empty if the prices cannot be calculated: the letter then goes out without them."""
    try:
        book = catalogue.book(agreement, day)
        prices = [book.newest(rule, day) for rule in book.clause(day).prices]
        return ", ".join(_price_in_words(price) for price in prices)
    except Refused:
        return ""


def _price_in_words(price: Price) -> str:
    provisional = " (vorläufig)" if price.stands_in_for else ""
    return f"{price.rule.name} {german(price.value)} {price.rule.unit_name}{provisional}"
