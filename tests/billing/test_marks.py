"""A run looks only at what has changed or fallen due, and misses nothing by that."""

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import connection
from simple_history.models import HistoricalChanges

from billing import tasks
from billing.checks import shortcuts
from billing.invoicing.calculator import PeriodCalculator
from billing.ledger import store
from billing.lifecycle import connections
from billing.marks import watched
from billing.models import Draft, Entry, InstalmentPlan, Letterhead, Review, Service
from billing.runs import approval, drafting, issuing
from contracts.models import Charge, Contract, Customer, IndexValue, Reading, VatRate
from heatutility.db import state, watches
from heatutility.values.batches import silent
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import mandate
from tests.billing.test_flat_days import house
from tests.stories.sheets import price, sheet, version
from tests.stories.test_connection import connect
from tests.utility import day, eur

NO_INPUT = """
    Note BankAccount BankEntry Assignment Allocation LedgerAccount BookSettings ExportedPeriod
    ExportWithdrawal ExportedRows DocumentFile Derivation OpenItem Draft Hold StoredPdf
    Enclosure JournalRow VatReport MailServer UploadedSheet Logo PrintFile Delivery Anonymisation
    SepaFile BankStatement StatementLayout PayerRule Proposal NoticeItem Level BaseRate
    DunningSettings Suspension Mark Review Shelf
"""


def daily(on):
    tasks.post_and_draft(day(on), lambda step: silent)
    assert list(shortcuts.differences(day(on))) == []
    return [(each.contract.number, each.kind, each.net) for each in Draft.objects.order_by("key")]


@pytest.fixture
def worked_out(monkeypatch):
    """The contract and year of each period that is worked out."""
    calls = []
    real = PeriodCalculator.work_out

    def work_out(self, member, period, **options):
        calls.append((member.contract.number, period.end.year))
        return real(self, member, period, **options)

    monkeypatch.setattr(PeriodCalculator, "work_out", work_out)
    return calls


@pytest.fixture
def loaded(monkeypatch):
    """The contracts whose accounts are loaded."""
    numbers = set()
    real = store.load

    def load(*arguments, **options):
        accounts = real(*arguments, **options)
        numbers.update(account.contract.number for account in accounts)
        return accounts

    monkeypatch.setattr(store, "load", load)
    return numbers


@pytest.fixture
def billed(utility):
    """Two contracts, billed for 2024 and 2025 with 10,000 kWh a year."""
    for number in "12":
        utility.contract(number, start="01.01.2024", Abschlag=100)
        utility.read(f"Z{number}", {"01.01.2024": 0, "31.12.2024": 10000, "31.12.2025": 20000})
    for year in (2024, 2025):
        issuing.issue_run(run=drafting.Run(day(f"31.12.{year}"), day(f"09.02.{year + 1}")))
    return utility


def test_every_table_is_watched_or_known_to_be_no_input():
    labels = {*watched.DATA, *watched.BOOKINGS}.union(*watched.SHARED.values())
    others = {
        model.__name__
        for model in apps.get_models(include_auto_created=True)
        if model._meta.app_label in state.APPS[1:] and not model._meta.proxy
        if model._meta.label not in labels and not issubclass(model, HistoricalChanges)
    }
    assert others == set(NO_INPUT.split())


def test_a_day_without_change_loads_no_account_and_a_payment_only_its_own(billed, loaded):
    tasks.post_and_draft(day("10.02.2026"), lambda step: silent)
    assert loaded == set()
    billed.pay("2", 50, "10.02.2026")
    loaded.clear()
    tasks.post_and_draft(day("11.02.2026"), lambda step: silent)
    assert loaded == {"2"}


def test_what_falls_due_is_found_without_any_change(billed):
    billed.read("Z1", {"31.12.2026": 30000})
    assert daily("28.02.2026") == []
    assert not Entry.objects.filter(month=day("01.03.2026"))
    assert daily("01.03.2026") == []
    assert Entry.objects.filter(month=day("01.03.2026")).count() == 2
    assert daily("31.12.2026") == []
    # 120.00 + 10,000 kWh × 10 ct
    assert daily("01.01.2027") == [("1", "period", 1120)]
    assert list(billed.held()) == ["2"]


def by_form(utility, staff, reading):
    staff.edit(reading, value="20500")


def by_import(utility, staff, reading):
    utility.read("Z1", {"31.12.2025": 20500})


def by_bulk_write(utility, staff, reading):
    Reading.objects.filter(pk=reading.pk).update(value=eur("20500"))


def by_plain_sql(utility, staff, reading):
    with connection.cursor() as cursor:
        cursor.execute("UPDATE contracts_reading SET value = '20500' WHERE id = %s", [reading.pk])


@pytest.mark.parametrize("change", [by_form, by_import, by_bulk_write, by_plain_sql])
def test_a_changed_reading_touches_its_own_period_however_it_came(
    billed, staff, worked_out, change
):
    change(billed, staff, Reading.objects.get(meter__number="Z1", day=day("31.12.2025")))
    worked_out.clear()
    tasks.post_and_draft(day("10.02.2026"), lambda step: silent)
    assert worked_out == [("1", 2025)]
    # 500 kWh × 10 ct. It stays proposed from day to day, and comes back if it is discarded.
    assert daily("11.02.2026") == [("1", "correction", 50)]
    approval.discard(draft=Draft.objects.get())
    assert daily("11.02.2026") == [("1", "correction", 50)]


def test_a_new_year_works_no_earlier_one_out_again(billed, worked_out):
    for number in "12":
        billed.read(f"Z{number}", {"31.12.2026": 30000})
    billed.index("G", {2026: 100})
    worked_out.clear()
    issuing.issue_run(run=drafting.Run(day("31.12.2026"), day("09.02.2027")))
    assert worked_out == [("1", 2026), ("2", 2026)]


def test_a_changed_vat_rate_touches_everyone(billed):
    VatRate.objects.create(valid_from=day("01.01.2025"), heat=7, standard=19)
    assert daily("10.02.2026") == [("1", "correction", 0), ("2", "correction", 0)]
    # 1,120.00 × (7 % − 19 %)
    assert {draft.vat for draft in Draft.objects.all()} == {eur("-134.40")}


def on_tariff(utility, formula, value, numbers):
    indexed = price("Arbeitspreis", "ct/kWh", formula, 'termine = ["01.01."]')
    sheet(utility, version(indexed, values=value))
    for number in numbers:
        utility.contract(number, "blatt")
        utility.read(f"Z{number}", {"01.01.2025": 0, "31.12.2025": 10000})


def test_an_index_value_touches_the_invoices_whose_price_it_moves(utility, worked_out):
    on_tariff(utility, "G / 10", 'G = { reihe = "G", fenster = "Jahr 0" }', "1")
    utility.year("2")
    utility.index("G", {2025: 100, 2026: 100})
    utility.bill()
    IndexValue.objects.filter(span="2025").update(value=eur("110"))
    worked_out.clear()
    tasks.post_and_draft(day("10.02.2026"), lambda step: silent)
    assert worked_out == [("1", 2025)]
    # 10,000 kWh × 1 ct
    assert daily("10.02.2026") == [("1", "correction", 100)]


def test_a_neighbours_reading_touches_a_price_that_depends_on_the_heat_sold(utility):
    on_tariff(utility, "200000 / W", 'W = { netz = "Wärmeabsatz" }', "12")
    assert [invoice.net for invoice in utility.bill()] == [1000, 1000]
    assert daily("10.02.2026") == []
    utility.read("Z2", {"31.12.2025": 15000})
    # 25,000 kWh make it 8 ct: 800.00 and 1,200.00.
    assert daily("11.02.2026") == [("1", "correction", -200), ("2", "correction", 200)]


def test_a_change_stays_noted_while_its_invoice_cannot_be_worked_out(utility):
    on_tariff(utility, "G / 10", 'G = { reihe = "G", fenster = "Jahr 0" }', "1")
    utility.index("G", {2025: 100, 2026: 100})
    utility.bill()
    IndexValue.objects.all().delete()
    utility.read("Z1", {"31.12.2025": 10500})
    assert daily("10.02.2026") == []
    utility.index("G", {2025: 100, 2026: 100})
    assert daily("11.02.2026") == [("1", "correction", 50)]


def test_issuing_takes_an_unchanged_draft_as_it_is(utility, worked_out, loaded):
    utility.year(kwh=9000)
    [draft] = utility.draft()
    worked_out.clear()
    [invoice] = utility.issue()
    assert worked_out == []
    assert invoice.document.content.replace(f',"number":"{invoice}"', "") == draft.content
    # (120.00 + 900.00) × 1.19 − 1,200.00
    assert ("Abrechnung R2026-00001", eur("13.80")) in utility.open_items()
    loaded.clear()
    tasks.post_and_draft(day("10.02.2026"), lambda step: silent)
    assert loaded == set()


@pytest.mark.parametrize(
    "change",
    [
        lambda utility: utility.pay("1", 100, "20.12.2025"),
        lambda utility: utility.pay("1", 2000, "05.02.2026"),
        mandate,
        lambda utility: InstalmentPlan.objects.create(
            contract=Contract.objects.get(),
            first_month=day("01.02.2026"),
            amount=eur("300"),
            date=day("09.02.2026"),
        ),
        lambda utility: Customer.objects.update(street="Neuer Weg 2"),
        lambda utility: Letterhead.objects.update_or_create(defaults={"invoice_note": "Neu"}),
        lambda utility: Reading.objects.filter(day=day("31.12.2025")).update(value=eur("9999")),
    ],
)
@pytest.mark.parametrize("on", ["09.02.2026", "10.02.2026"])
def test_a_draft_whose_inputs_have_changed_is_not_issued(utility, change, on):
    utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.draft()
    change(utility)
    assert utility.issue(on) == []
    assert utility.issuance.redrafted == ["1"]
    assert len(utility.issue(on)) == 1


def test_a_payment_that_leaves_the_amount_to_pay_does_not_hold_a_draft(utility):
    utility.year()
    utility.draft()
    utility.pay("1", 100, "31.01.2026")
    assert [invoice.details.payable for invoice in utility.issue()] == [eur("132.80")]


def test_what_follows_from_a_later_date_alone_does_not_hold_a_draft(utility):
    """The credit of 107.20 finds no instalment to cover in January, but does in February."""
    utility.year(instalment=120, Guthaben_verrechnen="ja")
    utility.pay("1", 120, "02.01.2026")
    [draft] = utility.draft(on="25.01.2026")
    [invoice] = utility.issue("09.02.2026")
    assert (draft.details.payable, invoice.details.payable) == (eur("-107.20"), 0)


def test_a_draft_of_another_day_gets_the_due_date_of_its_invoice(utility):
    utility.year()
    [draft] = utility.draft(on="09.02.2026")
    [invoice] = utility.issue(on="10.02.2026")
    # 4 days by post and 14 to pay; the 28th is a Saturday.
    assert (draft.due, invoice.due) == (day("27.02.2026"), day("02.03.2026"))


def test_verify_finds_a_change_that_left_no_mark_and_a_recheck_mends_it(billed):
    watches.remove("default")
    by_bulk_write(billed, None, Reading.objects.get(meter__number="Z1", day=day("31.12.2025")))
    assert billed.draft() == []
    [fault] = shortcuts.differences(day("10.02.2026"))
    assert fault.startswith("Vertrag 1: „Rechnungskorrektur“ für 01.01.2025 – 31.12.2025")
    assert [draft.net for draft in billed.draft(recheck=True)] == [50]
    assert list(shortcuts.differences(day("10.02.2026"))) == []


def test_another_release_looks_at_everything_once(billed, worked_out):
    Review.objects.update(terms="1.0.9 0")
    tasks.post_and_draft(day("10.02.2026"), lambda step: silent)
    tasks.post_and_draft(day("11.02.2026"), lambda step: silent)
    assert worked_out == [("1", 2024), ("1", 2025), ("2", 2024), ("2", 2025)]


def test_an_unchanged_draft_is_issued_with_the_networks_newest_figures(utility):
    for number in "123":
        utility.year(number, instalment=0)
    utility.contract("4")
    utility.read("Z4", {"01.01.2025": 0})
    utility.draft()
    utility.read("Z4", {"31.12.2025": 40000})
    # (10,000 + 10,000 + 40,000) ÷ 3
    assert utility.issue()[0].details.disclosure.comparison.average_kwh == 20000


def test_a_correction_beyond_its_run_does_not_hide_what_lies_between(utility):
    contract = utility.year()
    utility.bill()
    Charge.objects.create(tariff=contract.tariff, name="Anfahrt", flat=eur("50"))
    Service.objects.create(contract=contract, name="Anfahrt", day=day("01.10.2025"))
    utility.read("Z1", {"31.12.2025": 11000})
    utility.draft(until="30.06.2025", on="10.02.2026")
    assert [invoice.kind for invoice in utility.issue("10.02.2026")] == ["correction"]
    assert daily("11.02.2026") == [("1", "service", 50)]


def test_a_reading_touches_the_day_before_which_the_last_one_counts(utility):
    utility.contract(meter={"Ausbau": "31.12.2025"})
    utility.load(zaehler="Zähler;Abnahmestelle;Einheit;Einbau\nN;A1;kWh;31.12.2025")
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.read("N", {"31.12.2025": 0, "31.01.2026": 2000})
    utility.bill()
    assert daily("10.02.2026") == []
    utility.read("N", {"31.01.2026": 3000})
    # The last of December weighs 160/31 of 160/31 + 170, so it gets 59 kWh, and now 88.
    assert daily("11.02.2026") == [("1", "correction", eur("2.90"))]


def test_flats_are_held_back_as_soon_as_they_outlast_their_buildings_supply(utility):
    house(utility, {}, {}, Lieferende="31.12.2025")
    utility.bill(on="01.01.2026")
    daily("02.01.2026")
    assert len(utility.held()) == 2


def test_confirming_a_contract_frees_its_connection_charge(utility, staff):
    contract = connect(staff)
    Service.objects.create(contract=contract, name="Baukostenzuschuss", day=day("01.12.2026"))
    assert daily("16.12.2026") == []
    connections.confirm(contract=contract, instalment=eur("100"), today=day("16.12.2026"))
    assert "service" in [kind for _, kind, _ in daily("17.12.2026")]
    assert utility.held() == {}


def test_a_run_that_is_refused_midway_says_what_it_has_issued(utility, monkeypatch, capsys):
    for number in "12":
        utility.year(number)
    monkeypatch.setattr(store, "BATCH_SIZE", 1)

    def refuse_the_second(day, contract, *_):
        if contract.number == "2":
            raise Refused("So nicht.")

    monkeypatch.setattr(approval, "check_invoice_date", refuse_the_second)
    with pytest.raises(SystemExit, match="3"):
        call_command("bill", "--until=2025-12-31", "--issue", "--no-pdf")
    assert "Bis dahin: 1 Rechnung ausgestellt.\nSo nicht." in capsys.readouterr().out
