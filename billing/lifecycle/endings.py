"""Ends a contract, or all the contracts that a plant supplies."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from billing.documents import correspondence
from billing.ledger import store
from billing.ledger.account import Kind
from billing.ledger.instalments import Instalments
from billing.lifecycle import handovers
from billing.loading.groups import load_member
from billing.loading.heat_sold import load_catalogue
from billing.models import Document
from billing.runs import drafting
from billing.stationery import Stationery
from contracts.editing import saved
from contracts.models import Contract, Meter, Network, Transfer
from contracts.term import next_term
from contracts.transfers import record_reading
from heatutility.db.locks import books_locked
from heatutility.printing.blocks import Text
from heatutility.values.errors import Refused
from heatutility.values.numbers import euro
from heatutility.values.periods import german_day

_SUBJECT = "Ende Ihres Wärmeliefervertrags"


def terminate(
    *,
    contract: Contract,
    end: date,
    notice_received: date,
    today: date,
    special_ground: str = "",
    readings: Mapping[Meter, Decimal] | None = None,
    user: str = "",
) -> Document:
    """An end other than the next regular one needs a ground, such as a tenant's lease ending."""
    with books_locked():
        contract = Contract.objects.get(pk=contract.pk)
        if contract.end and contract.end <= end:
            raise Refused(f"Der Vertrag endet schon am {german_day(contract.end)}.")
        terms = load_catalogue().agreement(contract).terms(notice_received)
        term = next_term(contract, terms, notice_received)
        if end != term.ends and not special_ground:
            raise Refused(
                f"Eine Kündigung vom {german_day(notice_received)} wirkt zum "
                f"{german_day(term.ends)}. Für ein anderes Ende nennen Sie bitte den Grund."
            )
        if max(end, notice_received) < contract.start:
            return _call_off(contract, special_ground, today, user)
        for meter, value in (readings or {}).items():
            record_reading(meter, end, value)
        opening = f"wir bestätigen die Kündigung vom {german_day(notice_received)}."
        if special_ground:
            opening += f" Grund: {special_ground}."
        [confirmation] = _end_contracts(
            [contract], end=end, opening=opening, today=today, user=user
        )
        return confirmation


def _call_off(contract: Contract, ground: str, today: date, user: str) -> Document:
    """Before supply begins. No run sees the contract afterwards, so nothing may be left on it."""
    transfer = Transfer.objects.filter(new=contract).first()
    if transfer and not handovers.has_issued_documents(transfer):
        raise Refused("Dieser Vertrag folgt auf einen Wechsel. Bitte nehmen Sie den zurück.")
    if transfer and handovers.has_final_invoice(transfer):
        raise Refused(
            f"Vertrag {transfer.old} ist schon schlussabgerechnet. Bitte beenden Sie Vertrag "
            f"{contract} mit seinem ersten Tag, oder erfassen Sie einen weiteren Wechsel."
        )
    _, member = load_member(contract, load_catalogue())
    if billed := [issued.invoice for issued in member.issued if not issued.cancellation]:
        raise Refused(
            f"Bitte stornieren Sie zuerst die Rechnung {billed[0]}, ohne eine neue auszustellen. "
            "Soll sie bleiben, beenden Sie den Vertrag mit seinem ersten Tag."
        )
    signed = sum(entry.amount for entry in member.account.entries if entry.kind == Kind.SHARES)
    if signed > 0 and contract.customer.shares:
        raise Refused("Bitte wählen Sie zuerst „Anteile übertragen oder auszahlen“.")
    stationery = Stationery()
    text = Text(
        f"Ihr Wärmeliefervertrag ist vor dem Lieferbeginn aufgehoben. Grund: {ground}. "
        "Wir berechnen Ihnen dafür nichts, und es fallen keine Abschläge an."
    )
    # Taking a sale back frees the contract's number, by which the buyer knows it.
    letter = correspondence.compose_letter(stationery, contract, today, _SUBJECT, [text])
    if transfer:
        handovers.take_back(transfer=transfer, today=today, user=user)
        contract.refresh_from_db()
    saved(contract, is_void=True)
    with store.booking(contract, user) as account:
        Instalments(account, stationery.deadlines).bring_up_to(today)
        if left := [*account.open_claims(), *account.open_credits()]:
            items = ", ".join(f"{entry.label} ({euro(entry.open)})" for entry in left)
            raise Refused(f"Bitte gleichen Sie zuerst das Konto aus. Offen ist: {items}.")
    contract.drafts.all().delete()
    contract.holds.all().delete()
    document = correspondence.as_document(contract, "termination", letter, user)
    correspondence.send([document])
    return document


def end_plant(*, network: Network, end: date, today: date, user: str = "") -> list[Document]:
    """Ends the network and the contracts that would outlast it. Refuses if one starts later."""
    with books_locked():
        in_network = Contract.objects.filter(supply_point__network=network, is_void=False)
        running = in_network.exclude(end__lte=end)
        if later := running.filter(start__gt=end).first():
            raise Refused(
                f"Vertrag {later} beginnt erst nach diesem Tag. Bitte klären Sie ihn zuerst."
            )
        saved(network, ends_on=end)
        opening = "der Vertrag über den Betrieb der Heizanlage, die Sie versorgt, läuft aus."
        contracts = list(running.select_related("customer", "supply_point"))
        return _end_contracts(contracts, end=end, opening=opening, today=today, user=user)


def _end_contracts(
    contracts: list[Contract], *, end: date, opening: str, today: date, user: str
) -> list[Document]:
    """Also drafts the final invoices. Returns the letters, which begin with `opening`."""
    stationery = Stationery()
    catalogue = load_catalogue()
    documents = []
    for contract in contracts:
        if contract.billed_until and end < contract.billed_until:
            raise Refused(
                f"Vertrag {contract} ist vom früheren System bis "
                f"{german_day(contract.billed_until)} abgerechnet."
            )
        saved(contract, end=end)
        body = [
            Text(f"{opening} Ihr Wärmeliefervertrag endet damit am {german_day(end)}."),
            Text(
                "Sobald uns der Zählerstand dieses Tages vorliegt, erhalten Sie die "
                "Schlussrechnung. Für spätere Monate fallen keine Abschläge mehr an. "
                "Bitte teilen Sie uns mit, falls sich Ihre Anschrift ändert."
            ),
        ]
        letter = correspondence.compose_letter(stationery, contract, today, _SUBJECT, body)
        documents.append(correspondence.as_document(contract, "termination", letter, user))
    ids = tuple(contract.pk for contract in contracts)
    for batch in store.contract_batches(ids):
        accounts = store.load(batch, catalogue, user)
        for account in accounts:
            Instalments(account, stationery.deadlines).bring_up_to(today)
        store.save(accounts)
    correspondence.send(documents)
    drafting.draft(run=drafting.Run(min(end, today), today, provisional=None, contracts=ids))
    return documents
