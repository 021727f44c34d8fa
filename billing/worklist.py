"""What billing puts on the start page's work list."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from urllib.parse import urlencode

from django.conf import settings
from django.db.models import Count, Exists, Min, OuterRef

from billing.admin.accounts import LIMITATION, NEEDLESS_COSTS, REFUNDS
from billing.admin.bank import WAITING
from billing.admin.clearing import ClearEntries
from billing.admin.first_start.money import CompleteMandates, EarlierPayments
from billing.admin.first_start.sheet import CheckSheet
from billing.admin.mail import SetUpMail
from billing.admin.mandates import LAPSED, UNDATED, UNDECIDED
from billing.admin.plans import AdjustPlans
from billing.admin.post import BOUNCED, TROUBLED
from billing.admin.reading_grid import ReadingGrid
from billing.admin.sepa import Collect
from billing.admin.services import RecordService, contracts_owing
from billing.admin.shares import GiveUpShares
from billing.admin.since_backup import ConfirmAccounts, SayWhatWasSent
from billing.admin.statements import GAPS
from billing.bank import orders
from billing.calculation.emissions import FIRST_YEAR
from billing.ledger import open_items
from billing.lifecycle import plans
from billing.models import (
    AccountBlock,
    BankEntry,
    BankStatement,
    Co2Price,
    Delivery,
    Document,
    Draft,
    EarlierMonth,
    Entry,
    Hold,
    MailServer,
    Mandate,
    OpenItem,
    PrintFile,
    SepaFile,
    SepaOrder,
    UploadedSheet,
)
from contracts.models import Charge, Contract, Customer, IndexValue, NetworkYear, Transfer
from contracts.models.contracts import CONFIRMATION
from heatutility.admin.actions import admin_url
from heatutility.admin.attention import how_many
from heatutility.backups import holds
from heatutility.registry import WorkItem, work_items
from heatutility.remembered import remembered
from heatutility.values.numbers import counted, euro
from heatutility.values.periods import german_day, german_month

DEADLINE_AHEAD = timedelta(days=45)
DEBITS_AHEAD = timedelta(days=5)
CO2_PRICE_AHEAD = timedelta(days=14)
ITEMS_LISTED = 5
_REASONS_SEARCHED = 1000


@work_items(SayWhatWasSent.permission)
def after_a_restore(today: date) -> Iterator[WorkItem]:
    if restoration := holds.unanswered().last():
        text = (
            f"Die {restoration} ist wiederhergestellt. Bis Sie sagen, was seither hinausging, "
            "wird nichts ausgestellt, eingezogen oder versandt."
        )
        yield WorkItem(text, SayWhatWasSent.url(), urgent=True)
    if restoration := holds.missing_sepa_files().first():
        text = (
            "Lastschriften, Erstattungen und Mahnungen warten, bis die Kontoauszüge bis zum "
            f"{german_day(holds.booked_by(restoration))} nachgeholt sind."
        )
        yield WorkItem(text, ConfirmAccounts.url(), urgent=True)


@work_items(SetUpMail.permission)
def mail_password(today: date) -> Iterator[WorkItem]:
    needs_one = not settings.SENDS_MAIL and MailServer.objects.exclude(username="").exists()
    if needs_one and not MailServer.stored_password():
        text = "Das Passwort des Mailservers fehlt, denn es steht in keiner Sicherung."
        yield WorkItem(text, SetUpMail.url(), urgent=True)


@work_items(CheckSheet.permission)
def waiting_rows(today: date) -> Iterator[WorkItem]:
    sheet = UploadedSheet.current()
    if sheet and sheet.waiting != 0:
        text = f"Ihre Tabelle „{sheet}“ ist noch nicht übernommen."
        if sheet.waiting:
            text = f"In „{sheet}“ {'wartet' if sheet.waiting == 1 else 'warten'} noch "
            text += f"{counted(sheet.waiting, 'Zeile', 'Zeilen')}."
        yield WorkItem(text, CheckSheet.url(), urgent=True)


@work_items(EarlierPayments.permission)
def earlier_payments(today: date) -> Iterator[WorkItem]:
    unknown = EarlierMonth.unknown().aggregate(
        count=Count("contract", distinct=True), first=Min("month")
    )
    if unknown["count"]:
        yield WorkItem(
            f"Für {counted(unknown['count'], 'Vertrag', 'Verträge')} ist offen, was seit "
            f"{german_month(unknown['first'])} gezahlt wurde.",
            EarlierPayments.url(),
            urgent=True,
        )


@work_items("contracts.add_reading")
def missing_readings(today: date) -> Iterator[WorkItem]:
    unread = Hold.objects.filter(reasons__contains="Es fehlt der Stand")
    network = "contract__supply_point__network"
    rounds = unread.values_list(network, f"{network}__name", "end").annotate(Count("pk"))
    for network_id, name, day, count in rounds.order_by("end", network)[:ITEMS_LISTED]:
        yield WorkItem(
            f"Netz {name}: Für {counted(count, 'Vertrag', 'Verträge')} "
            f"fehlt der Zählerstand vom {german_day(day)}.",
            f"{ReadingGrid.url()}?network={network_id}&day={german_day(day)}",
            kind="In mehreren Netzen oder zu mehreren Tagen fehlen Zählerstände.",
        )


@work_items("contracts.add_indexvalue")
def missing_index_values(today: date) -> Iterator[WorkItem]:
    waiting = Hold.objects.filter(reasons__contains="Indexreihe").order_by()
    reasons = "\n".join(waiting.values_list("reasons", flat=True).distinct()[:_REASONS_SEARCHED])
    series = sorted(set(re.findall(r"Indexreihe (\S+):", reasons)))
    if series:
        yield WorkItem(f"Es fehlen Indexwerte: {', '.join(series)}.", admin_url(IndexValue))


@work_items("billing.view_draft")
def drafts_and_holds(today: date) -> Iterator[WorkItem]:
    url = admin_url(Draft)
    corrections = Draft.objects.filter(kind=Draft.Kind.CORRECTION).count()
    if others := Draft.objects.count() - corrections:
        text = f"{counted(others, 'Entwurf wartet', 'Entwürfe warten')} auf Ihre Prüfung."
        yield WorkItem(text, url)
    if corrections:
        text = f"{counted(corrections, 'Korrektur wartet', 'Korrekturen warten')} auf Ihre Prüfung."
        yield WorkItem(text, f"{url}?kind__exact=correction")
    if held := Hold.objects.values("contract").distinct().count():
        text = f"{counted(held, 'Vertrag lässt', 'Verträge lassen')} sich noch nicht abrechnen."
        yield WorkItem(text, admin_url(Hold))


@work_items("billing.view_draft")
def invoicing_deadlines(today: date) -> Iterator[WorkItem]:
    for model in (Draft, Hold):
        soon = model.objects.filter(deadline__lte=today + DEADLINE_AHEAD)
        earliest = soon.aggregate(earliest=Min("deadline"))["earliest"]
        if not earliest:
            continue
        invoices_must = counted(soon.count(), "Rechnung muss", "Rechnungen müssen")
        held = " (zurückgestellt)" if model is Hold else ""
        ends = "endete" if earliest < today else "endet"
        yield WorkItem(
            f"{invoices_must} hinaus{held}; die früheste Frist {ends} am {german_day(earliest)}.",
            admin_url(model),
            urgent=True,
        )


@work_items(AdjustPlans.permission)
@remembered
def new_instalment_months(today: date) -> Iterator[WorkItem]:
    waiting = Contract.objects.filter(plans.not_told_of_months(today))
    if contracts_have := how_many(waiting, "Vertrag hat", "Verträge haben"):
        yield WorkItem(
            f"{contracts_have} andere Abschlagsmonate als mitgeteilt. In neuen Monaten wird erst "
            "nach einem Brief etwas fällig.",
            AdjustPlans.url(),
            urgent=True,
        )


@work_items("contracts.view_transfer")
def open_transfers(today: date) -> Iterator[WorkItem]:
    # A sale from before the move was settled with its buyer then.
    told = Document.objects.filter(contract=OuterRef("new"), kind__in=(CONFIRMATION, "invoice"))
    unconfirmed = Transfer.objects.filter(~Exists(told), new__earlier_months=None)
    for transfer in unconfirmed.select_related("old")[:ITEMS_LISTED]:
        yield WorkItem(
            f"{transfer}: Der neue Kunde wartet auf seine Bestätigung.",
            transfer.get_absolute_url(),
            kind="Neue Kunden warten auf ihre Bestätigung.",
        )


@work_items("billing.view_openitem")
@remembered
def refunds(today: date) -> Iterator[WorkItem]:
    yield from REFUNDS.item(
        OpenItem,
        today,
        one="Guthaben ist",
        many="Guthaben sind",
        rest="auszuzahlen oder zu verrechnen.",
    )


@work_items("billing.view_openitem")
@remembered
def near_limitation(today: date) -> Iterator[WorkItem]:
    yield from LIMITATION.item(
        OpenItem,
        today,
        one="Forderung kann",
        many="Forderungen können",
        rest=f"mit Ablauf von {today.year} verjährt sein.",
        urgent=True,
    )


@work_items("billing.view_openitem")
@remembered
def costs_after_payment(today: date) -> Iterator[WorkItem]:
    yield from NEEDLESS_COSTS.item(
        OpenItem,
        today,
        one="Posten mit Mahnkosten oder Zinsen gilt",
        many="Posten mit Mahnkosten oder Zinsen gelten",
        rest="einer Forderung, die vor der Mahnung gezahlt war. Bitte erlassen oder senken.",
        urgent=True,
    )


@work_items("billing.add_service")
@remembered
def charges_by_signing_date(today: date) -> Iterator[WorkItem]:
    for charge in Charge.objects.exclude(
        signed_after=None, up_to_term_years=None, with_connection=False
    ):
        for contract in Contract.objects.filter(contracts_owing(charge))[:ITEMS_LISTED]:
            url = f"{RecordService.url(contract)}?{urlencode({'leistung': charge.name})}"
            yield WorkItem(
                f"Vertrag {contract}: „{charge.name}“ ist noch nicht berechnet.",
                url,
                kind="Entgelte für neue Anschlüsse sind noch nicht berechnet.",
            )


@work_items("billing.add_bankentry")
def unmatched_entries(today: date) -> Iterator[WorkItem]:
    waiting = BankEntry.objects.filter(WAITING.condition(today))
    if entries_are := how_many(waiting, "Bankumsatz ist", "Bankumsätze sind"):
        yield WorkItem(f"{entries_are} noch nicht zugeordnet.", ClearEntries.url())


@work_items("billing.view_bankstatement")
def statement_gaps(today: date) -> Iterator[WorkItem]:
    for statement in BankStatement.objects.filter(GAPS.condition(today))[:ITEMS_LISTED]:
        yield WorkItem(
            statement.gap,
            statement.get_absolute_url(),
            urgent=True,
            kind="Zwischen den Kontoauszügen sind Lücken.",
        )


@work_items("billing.view_mandate")
def unusable_mandates(today: date) -> Iterator[WorkItem]:
    yield from LAPSED.item(
        Mandate,
        today,
        one="Mandat gilt",
        many="Mandate gelten",
        rest="nach 36 Monaten ohne Einzug als verfallen.",
    )
    undated = Mandate.objects.filter(UNDATED.condition(today))
    if mandates := how_many(undated, "Mandat", "Mandaten"):
        yield WorkItem(f"Bei {mandates} fehlt der Tag der Unterschrift.", CompleteMandates.url())
    yield from UNDECIDED.item(
        AccountBlock,
        today,
        one="Bankverbindung ist",
        many="Bankverbindungen sind",
        rest="nach einer Rückgabe gesperrt. Bitte entscheiden Sie.",
        urgent=True,
    )


@work_items("billing.add_sepafile")
@remembered
def debits(today: date) -> Iterator[WorkItem]:
    pending = SepaOrder.objects.filter(state=SepaOrder.State.PENDING)
    due = OpenItem.objects.filter(open_items.to_debit(today + DEBITS_AHEAD))
    if claims_are := how_many(due, "Forderung ist", "Forderungen sind"):
        yield WorkItem(f"{claims_are} per Lastschrift einzuziehen.", Collect.url())
    for doubled, warning in orders.collecting_twice():
        yield WorkItem(
            warning,
            doubled.get_absolute_url(),
            urgent=True,
            kind="Forderungen stehen in mehreren SEPA-Dateien.",
        )
    stale = SepaFile.objects.filter(
        Exists(pending.filter(file=OuterRef("pk"))), date__lt=today - DEBITS_AHEAD
    ).defer("xml")
    for file in stale[:ITEMS_LISTED]:
        missing = "Der Kontoauszug dazu fehlt noch, oder sein Umsatz ist nicht geklärt."
        if file.orders.filter(state=SepaOrder.State.DONE).exists():
            missing = "Einzelne Posten stehen in keinem Kontoauszug. Hat die Bank sie ausgelassen?"
        yield WorkItem(
            f"{file}: {missing}",
            file.get_absolute_url(),
            kind="Zu SEPA-Dateien fehlt die Bestätigung der Bank.",
        )


@work_items("billing.view_printfile")
def post(today: date) -> Iterator[WorkItem]:
    yield from TROUBLED.item(
        Delivery,
        today,
        one="Brief oder E-Mail ist",
        many="Briefe oder E-Mails sind",
        rest="nicht sicher zugestellt.",
        urgent=True,
    )
    rest = "nicht an; der Brief geht per Post. Bitte prüfen Sie die Adresse."
    yield from BOUNCED.item(Delivery, today, one="E-Mail kam", many="E-Mails kamen", rest=rest)
    if count := Delivery.objects.filter(state=Delivery.State.TO_PRINT).count():
        text = f"{counted(count, 'Brief wartet', 'Briefe warten')} auf den Druck."
        yield WorkItem(text, admin_url(PrintFile))
    if count := PrintFile.objects.filter(fetched_at=None).count():
        text = f"{counted(count, 'Druckdatei ist', 'Druckdateien sind')} noch nicht gedruckt."
        yield WorkItem(text, admin_url(PrintFile))


@work_items("billing.add_co2price")
def co2_prices(today: date) -> Iterator[WorkItem]:
    """The coming year's is published ten working days before it begins."""
    fuels = dict(
        NetworkYear.objects.exclude(fuel="").order_by("year").values_list("network", "fuel")
    )
    without = [network for network, fuel in fuels.items() if fuel == NetworkYear.Fuel.NONE]
    if not Contract.objects.exclude(supply_point__network__in=without).exists():
        return
    known = set(Co2Price.objects.values_list("year", flat=True))
    for year in range(today.year - 1, (today + CO2_PRICE_AHEAD).year + 1):
        if year not in known and year >= FIRST_YEAR:
            text = f"Der gesetzliche CO2-Preis für {year} fehlt. Ihn nennt das Umweltbundesamt."
            yield WorkItem(text, admin_url(Co2Price))


@work_items("billing.view_openitem")
@remembered
def shares(today: date) -> Iterator[WorkItem]:
    """Dunning leaves them alone, because they are no debt for heat."""
    overdue = OpenItem.objects.filter(kind=Entry.Kind.SHARES, amount__gt=0, due__lt=today)
    for item in overdue.select_related("contract")[:ITEMS_LISTED]:
        yield WorkItem(
            f"Vertrag {item.contract}: Auf die Geschäftsanteile fehlen {euro(item.amount)}.",
            item.contract.get_absolute_url(),
            kind="Geschäftsanteile sind nicht eingezahlt.",
        )
    left = Customer.objects.filter(member_until__lt=today, shares__gt=0)
    latest = {
        each.customer_id: each
        for each in Contract.objects.filter(customer__in=left, is_void=False).order_by("start")
    }
    for contract in list(latest.values())[:ITEMS_LISTED]:
        yield WorkItem(
            f"{contract.customer} ist kein Mitglied mehr und hält noch Geschäftsanteile.",
            GiveUpShares.url(contract),
            kind="Frühere Mitglieder halten noch Geschäftsanteile.",
        )
