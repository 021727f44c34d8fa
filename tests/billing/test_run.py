from datetime import UTC, datetime

import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from billing.documents import archive
from billing.ledger import store
from billing.models import (
    BilledPeriod,
    Document,
    DocumentFile,
    Draft,
    Entry,
    InterimRequest,
    Invoice,
)
from billing.runs import instalment_run, issuing
from contracts.models import Tariff, VatRate
from heatutility.db import triggers
from heatutility.values.errors import Refused
from tests.utility import FLAT_TARIFF, action, day, eur, lines, text_of


def test_a_year_from_start_to_finish(utility):
    utility.year()
    [draft] = utility.draft()
    assert (draft.gross, Invoice.objects.count()) == (eur("1332.80"), 0)
    [invoice] = utility.issue()
    assert invoice.number == "R2026-00001"
    assert invoice.net == 1120
    assert invoice.vat == eur("212.80")
    assert invoice.prepaid == 1200
    assert (invoice.due, invoice.new_instalment) == (day("27.02.2026"), 111)
    assert utility.open_items() == [
        ("Abschlag Januar 2026", 100),
        ("Abrechnung R2026-00001", eur("132.80")),
        ("Abschlag Februar 2026", 111),
    ]
    assert (utility.bill(), utility.faults()) == ([], [])


def test_a_draft_books_nothing(utility):
    utility.year()
    before = Entry.objects.count()
    utility.draft()
    assert Entry.objects.count() == before


def test_advances_keep_the_vat_of_their_day(utility):
    utility.contract(start="01.01.2024", Abschlag=428)
    utility.read("Z1", {"01.01.2024": 0, "31.12.2024": 20000})
    utility.pay_monthly("1", 428, 2024, [1, 2, 3])
    [invoice] = utility.bill("31.12.2024", "10.02.2025")
    assert "mit 7 % −1.200,00 € −84,00 € −1.284,00 €" in text_of(invoice)
    assert "Abschläge von 3.852,00 € sind nicht eingegangen" in text_of(invoice)
    assert not [label for label, _ in utility.open_items() if "2024" in label]


def test_a_payment_on_a_later_month_is_left_alone(utility):
    utility.year()
    utility.pay("1", 100, "26.01.2026")
    [invoice] = utility.bill()
    assert invoice.prepaid == 1200
    assert "Abschlag Januar 2026" not in dict(utility.open_items())


@pytest.mark.parametrize(("on", "february"), [("12.02.2026", 111), ("13.02.2026", 100)])
def test_the_new_instalment_waits_two_weeks_after_receipt(utility, on, february):
    """February's is due on Monday 2 March."""
    utility.year()
    utility.bill(on=on)
    instalment_run.post_all(today=day("01.03.2026"))
    owed = dict(utility.open_items())
    assert (owed["Abschlag Februar 2026"], owed["Abschlag März 2026"]) == (february, 111)


@pytest.mark.parametrize("columns", [{"instalment": 0}, {"Lieferende": "31.12.2025"}])
def test_no_new_instalment(utility, columns):
    utility.year(**columns)
    assert utility.bill()[0].new_instalment is None


def test_a_held_back_contract_does_not_stop_the_others(utility):
    utility.year("1")
    utility.contract("2", "genossenschaft-holz", "01.01.2024", Abgerechnet_bis="31.12.2024")
    assert [invoice.contract.number for invoice in utility.bill()] == ["1"]
    for word in ("Z2", "HOLZHACKSCHNITZEL", "VPI", "2025", "Bitte"):
        assert word in utility.held()["2"]
    assert "1 Vertrag lässt sich noch nicht abrechnen" in utility.work()


def test_what_changed_after_the_draft_is_redrafted_not_issued(utility):
    utility.year("1")
    utility.year("2")
    utility.draft()
    utility.read("Z1", {"31.12.2025": 11000})
    assert [invoice.contract.number for invoice in utility.issue()] == ["2"]
    draft = Draft.objects.get()
    assert (utility.issuance.redrafted, draft.kwh, draft.approved) == (["1"], 11000, False)


def test_a_failure_while_issuing_leaves_no_gap(utility, monkeypatch):
    for number in "123":
        utility.year(number)
    utility.draft()
    monkeypatch.setattr(store, "BATCH_SIZE", 1)
    save = store.save

    def failing(accounts):
        if accounts[0].contract.number == "2":
            raise OSError
        save(accounts)

    with monkeypatch.context() as broken:
        broken.setattr(store, "save", failing)
        with pytest.raises(OSError):  # noqa: PT011
            utility.issue()
    issuing.issue(day=day("09.02.2026"))
    assert [i.number[-1] for i in Invoice.objects.order_by("contract__number")] == ["1", "2", "3"]
    assert utility.faults() == []


def test_the_database_itself_guards_days_and_records(utility):
    contract = utility.year()
    [invoice] = utility.bill()
    copy = Invoice.objects.get()
    copy.pk = None
    copy.number = "X"
    copy._state.adding = True
    copy.document = Document.objects.create(contract=contract, date=invoice.date)
    copy.save()
    attempts = [
        lambda: BilledPeriod.objects.create(
            invoice=copy, contract=contract, start=invoice.end, end=day("31.01.2026")
        ),
        lambda: Invoice.objects.update(net=1),
        lambda: Entry.objects.all()._raw_delete("default"),
    ]
    for attempt in attempts:
        with pytest.raises(IntegrityError, match="abgerechnet|weder ändern"), transaction.atomic():
            attempt()


@pytest.mark.parametrize(
    ("tamper", "said"),
    [
        (lambda: Invoice.objects.update(kwh=1), "weicht von ihrem abgelegten Inhalt ab"),
        (lambda: Invoice.objects.update(number="R2026-00002"), "R2026-00001 fehlt"),
        (
            lambda: Entry.objects.filter(kind="invoice").update(amount=5),
            "weicht von ihrem Saldo ab",
        ),
        (lambda: Entry.objects.filter(kind="payment").update(amount=-5), "falsch ausgeglichen"),
        (lambda: BilledPeriod.objects.all().delete(), "nicht als abgerechnet vermerkt"),
        (lambda: DocumentFile.objects.get().path.write_bytes(b"x"), "wurde verändert"),
        (lambda: DocumentFile.objects.get().path.unlink(), "fehlt"),
    ],
)
def test_verify_notices(utility, tamper, said):
    utility.year()
    archive.render([utility.bill()[0].document_id])
    connection.check_constraints()
    triggers.remove("default")
    tamper()
    assert said in "\n".join(utility.faults())


def test_an_issued_invoice_is_frozen(utility):
    utility.year()
    [invoice] = utility.bill()
    text = text_of(invoice)
    data = archive.pdf_of(invoice.document)
    utility.customer("K1", Straße="Anderswo 2")
    VatRate.objects.update(heat=5)
    assert (text_of(Invoice.objects.get()), archive.pdf_of(invoice.document)) == (text, data)


def test_the_date_is_the_one_in_germany(utility, clock):
    utility.year()
    clock.move_to(datetime(2025, 12, 31, 23, 30, tzinfo=UTC))
    call_command("bill", "--until=2025-12-31", "--issue", "--no-pdf")
    assert Invoice.objects.values_list("number", "date").get() == ("R2026-00001", day("01.01.2026"))


def test_queries_do_not_grow_with_the_contracts_of_a_batch(utility):
    counts = []
    for numbers in ("0", "1", "234"):
        for number in numbers:
            utility.year(number)
        with CaptureQueriesContext(connection) as queries:
            assert len(utility.bill()) == len(numbers)
        counts.append(len(queries))
    assert counts[1] == counts[2]


LEVY = """
        tarif = "umlage"
        name = "Umlage"
        [[fassung]]
        preis = [{name="Strom", einheit="ct/kWh", stellen=4, formel="100×K/W", termine=["01.01."]}]
        wert = { K = { netz = "Stromkosten" }, W = { netz = "Wärmeabsatz" } }
    """
EXTRA = '[[entgelt]]\nname = "Zusatzabrechnung"\npauschale = 150'


def with_extra_charge(utility):
    utility.tariff(FLAT_TARIFF + EXTRA)


def test_a_shorter_cycle_charges_all_but_the_years_last_invoice(utility):
    with_extra_charge(utility)
    utility.year(Turnus="halbjährlich")
    assert ["FFVAV" in draft.warnings for draft in utility.draft()] == [True, False]
    assert [(i.kwh, i.net, i.prepaid) for i in utility.issue()] == [
        (5833, eur("793.30"), 600),
        (4167, eur("476.70"), 600),
    ]


def test_the_extra_charge_can_be_switched_off(utility):
    with_extra_charge(utility)
    Tariff.objects.update(charges_extra_invoices=False)
    utility.year(Turnus="monatlich", instalment=0)
    assert {name for invoice in utility.bill() for name, *_ in lines(invoice)} == {
        "Grundpreis",
        "Arbeitspreis",
    }


def test_a_monthly_contract_has_no_instalments(utility):
    utility.contract(Turnus="monatlich", Abschlag=100)
    assert instalment_run.post_all(today=day("01.06.2025")) == 0


def test_an_interim_invoice_on_request(utility, staff):
    with_extra_charge(utility)
    contract = utility.year()
    assert "Zusatzabrechnung" in staff.post(
        action("zwischenabrechnung", contract), day="31.03.2025"
    )
    assert InterimRequest.objects.count() == 1
    assert [(str(i.period), i.net) for i in utility.bill()] == [
        ("01.01.2025 – 31.03.2025", 630),
        ("01.04.2025 – 31.12.2025", 640),
    ]


def test_the_networks_heat_is_the_sum_of_its_contracts_once_all_are_read(utility):
    utility.tariff(LEVY)
    utility.load(netzjahre="Netz;Jahr;Stromkosten EUR\nNord;2025;400")
    utility.year("1", Tarif="umlage", instalment=0)
    utility.contract("2")
    assert (utility.bill(), "Z2" in utility.held()["1"]) == ([], True)
    utility.read("Z2", {"01.01.2025": 0, "31.12.2025": 30000})
    assert lines(utility.bill()[0]) == [("Strom", 10000, 1, 100)]


def test_an_invoice_cannot_be_dated_before_its_period_ends(utility):
    with pytest.raises(Refused, match="Rechnungsdatum"):
        utility.draft("31.12.2025", "30.12.2025")


def test_the_run_in_the_admin(utility, staff):
    utility.year()
    assert "1 Entwurf liegt zur Prüfung bereit" in staff.post(action("abrechnen"))
    shown = staff.client.get(action("ausstellen")).context["form"]["shown"].value()
    utility.read("Z1", {"31.12.2025": 11000})
    utility.draft()
    assert "inzwischen geändert" in staff.post(action("ausstellen"), shown=shown)
    assert "1 Rechnung ausgestellt" in staff.post(action("ausstellen"))
    assert DocumentFile.objects.count() == 1


def test_issuing_does_not_move_the_networks_heat_but_a_corrected_reading_does(utility):
    utility.tariff(LEVY)
    utility.load(netzjahre="Netz;Jahr;Stromkosten EUR\nNord;2025;400")
    utility.year("1", Tarif="umlage", instalment=0)
    utility.year("2", Tarif="umlage", instalment=0, Turnus="vierteljährlich")
    utility.read("Z2", {"31.03.2025": "4000,5", "30.06.2025": "5001"})
    assert (len(utility.bill()), utility.bill()) == (5, [])
    utility.read("Z1", {"31.12.2025": 30000})
    assert (len(utility.bill()), utility.bill()) == (5, [])


@pytest.mark.parametrize("read_in_2024", [True, False])
def test_one_run_corrects_a_reading_and_prices_the_next_year_by_it(utility, read_in_2024):
    utility.tariff(LEVY)
    costs = "".join(f"\nNord;{year};400" for year in (2024, 2025, 2026))
    utility.load(netzjahre=f"Netz;Jahr;Stromkosten EUR{costs}")
    utility.contract("1", Tarif="umlage", start="01.01.2024")
    utility.read("Z1", {"01.01.2024": 0, "31.12.2025": 20000})
    if read_in_2024:
        utility.read("Z1", {"31.12.2024": 10000})
    utility.bill()
    utility.read("Z1", {"31.12.2025": 22000, "31.12.2026": 30000})
    *_, invoice = utility.bill("31.12.2026", "09.02.2027")
    assert lines(invoice) == [("Strom", 8000, 5, 400)]
    assert utility.bill("31.12.2026", "09.02.2027") == []


def test_a_returned_payment_is_not_deducted(utility):
    utility.year()
    utility.pay("1", -100, "29.12.2025")
    assert utility.bill()[0].prepaid == 1100


def test_the_instalment_entered_for_a_first_part_year_stands(utility):
    Tariff.objects.update(instalment_in_first_part_year=False)
    utility.contract(start="17.05.2025", Turnus="halbjährlich", Abschlag=210)
    utility.read("Z1", {"17.05.2025": 0, "30.06.2025": 500, "31.12.2025": 5000})
    assert utility.bill("30.06.2025", "05.07.2025")[0].new_instalment is None
    assert utility.bill()[0].new_instalment == 119  # 4,500 kWh in 416.67 per mille


def test_a_month_without_weight_is_refused_because_heat_is_divided_by_it(utility):
    weights = "monatsgewichte = [2, 2, 2, 1, 1, 0, 0, 0, 1, 1, 2, 2]"
    with pytest.raises(Refused, match="monatsgewichte"):
        utility.tariff(FLAT_TARIFF.replace("[[fassung]]", f"[[fassung]]\n{weights}"))


def test_only_the_ticked_drafts_are_issued(utility, staff):
    utility.year("1")
    utility.year("2")
    first, second = utility.draft()
    staff.post(f"{action('ausstellen')}?nur={second.pk},x,{'9' * 30}")
    assert list(Draft.objects.all()) == [first]
