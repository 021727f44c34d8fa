from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.lifecycle import handovers
from billing.models import Document, Draft, Invoice
from billing.runs import instalment_run
from contracts.models import Contract, Customer, Reading, Tariff, Transfer
from contracts.transfers import Handover, owner_on
from heatutility.values.errors import Refused
from tests.utility import action, day, eur, text_of


def sell(utility, on="01.10.2025", today="06.10.2025", reading=6400, **rest):
    utility.customer("K2")
    contract = Contract.objects.get(number="1")
    readings = {} if reading is None else {contract.supply_point.meters.get(): Decimal(reading)}
    buyer = Customer.objects.get(number="K2")
    handover = Handover(contract, day(on), buyer, "2", readings=readings, **rest)
    return handovers.hand_over(handover=handover, today=day(today), propose_instalment=True)


@pytest.fixture
def house(utility):
    contract = utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0})
    utility.pay_monthly("1", 100, months=range(1, 10))
    return contract


def test_a_sale_in_october(utility, house):
    transfer = sell(utility, forwarding_address={"street": "Neuer Weg 5"})
    final, letter = handovers.conclude(transfer=transfer, today=day("06.10.2025"))
    # 9 × 10.00 + 6,400 × 0.10 = 730.00 net, 868.70 gross, against 900.00 paid
    assert (final.invoice.gross, final.invoice.balance) == (eur("868.70"), eur("-31.30"))
    assert "Neuer Weg 5" in text_of(final)
    # 6,400 kWh by October are 10,000 a year: 1,332.80 ÷ 12
    assert "111,00 € Ihr monatlicher Abschlag ab Oktober 2025" in text_of(letter)
    assert owner_on(house, day("01.10.2025")).number == "K2"
    assert utility.open_items("2") == [("Abschlag Oktober 2025", 111)]
    with pytest.raises(Refused, match="schon etwas ausgestellt"):
        handovers.undo(transfer=transfer, today=day("07.10.2025"))


def test_a_sale_reported_late_rebills_both_sides(utility):
    utility.year()
    utility.bill()
    utility.pay("1", "132,80", "20.02.2026")
    transfer = sell(utility, today="02.03.2026", reading=7000)
    handovers.conclude(transfer=transfer, today=day("02.03.2026"))
    assert [
        (i.kind, i.contract.number, i.kwh, i.gross, i.prepaid)
        for i in Invoice.objects.order_by("pk")[1:]
    ] == [
        ("cancellation", "1", -10000, eur("-1332.80"), -1200),
        ("period", "1", 7000, eur("940.10"), 900),
        ("period", "2", 3000, eur("392.70"), 0),
    ]
    assert utility.account("1").balance == eur("940.10") - eur("1332.80")
    assert "Wir erstatten Ihnen" in text_of(Invoice.objects.get(kwh=7000))
    assert Invoice.objects.get(kwh=7000).details.payable == eur("-392.70")
    assert utility.faults() == []


def test_a_sale_entered_while_the_run_waits_stops_the_draft(utility):
    utility.year()
    utility.draft()
    Draft.objects.update(approved=True)
    utility.customer("K2")
    utility.load(eigentuemerwechsel="Vertrag;Stichtag;Neuer Kunde;Neuer Vertrag\n1;01.10.2025;K2;2")
    assert utility.issue() == []
    assert [invoice.kwh for invoice in utility.issue()] == [6400, 3600]


@pytest.mark.parametrize("instalments_posted", [False, True])
def test_a_mistaken_sale_is_undone(utility, house, instalments_posted):
    transfer = sell(utility, forwarding_address={"street": "Neuer Weg 5"})
    if instalments_posted:
        instalment_run.post_all(today=day("02.11.2025"))
    handovers.undo(transfer=transfer, today=day("02.11.2025"))
    house.refresh_from_db()
    assert (house.end, Customer.objects.get(number="K1").street) == (None, "Weg 1")
    assert (Reading.objects.count(), Draft.objects.count(), Transfer.objects.count()) == (1, 0, 0)
    assert utility.open_items() == [("Abschlag Oktober 2025", 100), ("Abschlag November 2025", 100)]
    assert sell(utility).new.number == "2"
    assert utility.faults() == []


@pytest.mark.parametrize(("declared", "liable"), [(None, True), (date(2025, 10, 2), False)])
def test_the_seller_stays_liable_until_the_buyer_declares(utility, house, declared, liable):
    Tariff.objects.update(seller_stays_liable=True)
    sell(utility, entry_declared_on=declared)
    assert ("Sie haften" in text_of(utility.issue("06.10.2025")[0])) == liable
    assert Document.objects.filter(kind="confirmation").count() == 1


def test_a_vacant_flat_goes_to_its_owner(utility, house):
    move = Handover(house, day("01.10.2025"), None, "leer", Transfer.Kind.MOVE)
    with pytest.raises(Refused, match="Eigentümer"):
        handovers.hand_over(handover=move, today=day("06.10.2025"))
    utility.customer("E1")
    utility.load(eigentuemer="Abnahmestelle;Eigentümer\nA1;E1")
    assert handovers.hand_over(handover=move, today=day("06.10.2025")).new.customer.number == "E1"


@pytest.mark.parametrize(
    ("data", "said"),
    [
        ({"day": "01.01.2025"}, "außerhalb von Vertrag 1"),
        ({"day": "01.10.2025", "reading": "10"}, "niedriger als"),
        ({"day": "01.10.2025", "number": "1"}, "existiert bereits"),
        ({"day": "01.10.2025", "new_street": "Weg"}, "PLZ"),
    ],
)
def test_the_form_refuses_the_impossible(utility, house, staff, data, said):
    utility.read("Z1", {"01.06.2025": 5000})
    meter = f"meter_{house.supply_point.meters.get().pk}"
    assert said in staff.post(
        action("wechsel", house), name="Neu", **{meter: data.get("reading", "")}, **data
    )
    assert (Contract.objects.get().end, Customer.objects.count()) == (None, 1)


@settings(max_examples=15)
@given(st.integers(1, 364), st.one_of(st.none(), st.integers(0, 10000)), st.booleans())
def test_seller_and_buyer_pay_for_every_day_and_kwh_once(utility, offset, reading, late):
    with transaction.atomic():
        utility.year(instalment=0)
        if late:
            utility.bill()
        on = date(2025, 1, 1) + timedelta(offset)
        sell(utility, f"{on}", today="09.02.2026", reading=None if offset == 364 else reading)
        utility.bill()
        assert sum(invoice.kwh for invoice in Invoice.objects.all()) == 10000
        standing = sorted(i.period for i in Invoice.objects.exclude(billed_period=None))
        assert [(p.start, p.after) for p in standing] == [
            (date(2025, 1, 1), on),
            (on, date(2026, 1, 1)),
        ]
        assert abs(sum(invoice.net for invoice in Invoice.objects.all()) - 1120) <= eur("0.01")
        transaction.set_rollback(True)


def test_a_buyer_owes_no_instalment_before_the_confirmation_has_named_it(utility, staff, house):
    transfer = sell(utility)
    staff.confirm(action("brief", transfer.new), subject="Besuch", text="wir kommen.")
    instalment_run.post_all(today=day("22.12.2025"))
    assert utility.open_items("2") == []
    work = utility.work("22.12.2025")
    assert "wartet auf seine Bestätigung" in work
    assert "nicht schriftlich bestätigt" not in work
    _, letter = handovers.conclude(transfer=transfer, today=day("22.12.2025"))
    assert "111,00 € Ihr monatlicher Abschlag ab Januar 2026" in text_of(letter)
    instalment_run.post_all(today=day("02.01.2026"))
    assert utility.open_items("2") == [("Abschlag Januar 2026", 111)]


def test_a_buyer_withdraws_from_a_sale_that_was_confirmed_ahead(utility, staff, house):
    transfer = sell(utility, on="01.03.2027", today="15.12.2026", reading=None)
    url = action("kuendigen", transfer.new)
    withdrawal = {"end": "15.12.2026", "special_ground": "Kauf geplatzt"}
    assert "Bitte nehmen Sie den zurück" in staff.post(url, **withdrawal)
    [letter] = handovers.conclude(transfer=transfer, today=day("15.12.2026"))
    assert "ab dem 01.03.2027 beliefern wir Sie" in text_of(letter)
    assert "Der Vertrag ist aufgehoben" in staff.confirm(url, **withdrawal)
    assert list(Contract.objects.order_by("pk").values_list("end", "is_void")) == [
        (None, False),
        (None, True),
    ]
    assert "ungültig" not in text_of(transfer.new.documents.latest("pk"))
    assert utility.faults() == []


def test_a_sale_without_an_instalment_says_so(utility, staff, house):
    form = {"day": "01.01.2027", "name": "Haushalt Neu"}
    assert "nennt keinen Abschlag" in staff.post(action("wechsel", house), **form, instalment="0")
    assert "keinen Abschlag" not in staff.post(action("wechsel", house), **form, instalment="90")
