"""Write-offs and waivers. 10,000 kWh in 2025 cost 1,332.80, of which 212.80 are VAT."""

from decimal import Decimal

import pytest

from billing.bank import sepa
from billing.ledger import payments
from billing.lifecycle import corrections
from billing.models import Entry, Invoice
from billing.runs import instalment_run
from dunning import arrears, securities
from dunning.models import Deposit
from heatutility.values.errors import Refused
from tests.billing.bank.files import PAYER
from tests.billing.bank.helpers import debited, mandate, refunded, vat_by_month
from tests.dunning.helpers import ids
from tests.utility import action, day, eur, text_of


def write_off(utility, *labels, on="01.06.2026"):
    contract = utility.account().contract
    claims = ids(utility, *labels)
    return arrears.write_off(contract=contract, claims=claims, reason="Insolvenz", today=day(on))


def in_journal(utility, account):
    rows = (row for row in utility.export("journal") if row["Gegenkonto"].startswith(account))
    return sum(Decimal(row["Betrag"].replace(",", ".")) for row in rows)


def loss(utility):
    return -in_journal(utility, "Forderungsverluste")


def deposit(contract, on="02.01.2025"):
    securities.demand_deposit(contract=contract, amount=Decimal(300), reason="x", today=day(on))
    return Deposit.objects.get()


@pytest.fixture
def ended(utility):
    contract = utility.year(instalment=0, Lieferende="31.12.2025")
    utility.customer("K1", IBAN=PAYER)
    return contract


@pytest.mark.parametrize(
    ("paid", "still_lost", "vat", "paid_back"),
    [
        ("1332,80", 0, "212.80", []),
        ("119", "1213.80", "19.00", []),
        ("1400", 0, "212.80", ["67.20"]),
    ],
)
def test_a_late_payment_undoes_the_loss_with_its_vat(
    utility, ended, paid, still_lost, vat, paid_back
):
    utility.bill()
    write_off(utility)
    utility.pay("1", paid, "03.08.2026")
    assert (loss(utility), refunded("04.08.2026")) == (eur(still_lost), paid_back)
    assert vat_by_month(utility) == {"2025-12": "212.80", "2026-06": "-212.80", "2026-08": vat}
    assert (utility.open_items(), utility.faults()) == ([], [])


def test_a_correction_shrinks_the_loss(utility, ended):
    utility.bill()
    write_off(utility)
    utility.read("Z1", {"31.12.2025": 9000})
    [correction] = utility.bill(on="01.07.2026")
    assert (correction.gross, correction.details.payable) == (-119, 0)
    assert (loss(utility), refunded("02.07.2026")) == (eur("1213.80"), [])
    assert sum(map(eur, vat_by_month(utility).values())) == 0


def test_a_released_deposit_reduces_the_loss(utility, ended):
    held = deposit(ended, on="01.12.2025")
    utility.pay("1", 300, "31.12.2025")
    utility.bill()
    write_off(utility)
    securities.release_deposit(deposit=held, today=day("30.06.2026"))
    # 300.00 × 1.27 % × 181 ÷ 365 = 1.89
    assert (loss(utility), refunded("01.07.2026")) == (eur("1332.80") - eur("301.89"), [])


def test_a_deposit_that_was_waived_is_not_paid_out(utility, ended):
    held = deposit(ended)
    assert write_off(utility, on="03.03.2025") == 300
    securities.release_deposit(deposit=held, today=day("01.07.2025"))
    assert (refunded("02.07.2025"), utility.open_items(), loss(utility)) == ([], [], 0)
    assert (in_journal(utility, "Erhaltene Sicherheiten"), utility.faults()) == (0, [])


def test_a_loss_on_one_contract_stops_refunds_on_another(utility, ended):
    utility.year("2", instalment=150, Kunde="K1")
    utility.bill()
    write_off(utility)
    result = sepa.refund(day=day("02.06.2026"), today=day("02.06.2026"))
    assert result.files == []
    assert "auf Vertrag 1 eine Forderung ausgebucht" in result.notes[0]


@pytest.fixture
def december_unpaid(utility):
    contract = utility.contract(Abschlag=100, Lieferende="31.12.2025")
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.pay_monthly("1", 100, months=range(1, 12))
    instalment_run.post_all(today=day("05.01.2026"))
    mandate(utility)
    return contract


def test_an_instalment_cannot_be_written_off(utility, december_unpaid):
    with pytest.raises(Refused, match="Erlassen oder senken"):
        write_off(utility, on="05.01.2026")


@pytest.mark.parametrize("lower_to", ["", "40"])
def test_the_invoice_bills_the_heat_of_a_waived_instalment(
    utility, december_unpaid, staff, lower_to
):
    said = staff.post(
        action("erlassen", december_unpaid), claims=ids(utility), reason="Härte", lower_to=lower_to
    )
    assert f"{100 - int(lower_to or 0)},00 € sind erlassen" in said
    utility.bill(on="15.12.2026")
    waiver = Entry.objects.get(kind="waiver")
    payments.reverse_payment(
        contract=december_unpaid, entry_id=waiver.pk, day=day("15.12.2026"), reason="Irrtum"
    )
    assert (debited("05.01.2027"), loss(utility), utility.faults()) == (["232.80"], 0, [])


def test_an_instalment_returned_after_its_invoice_is_that_invoices_debt(utility):
    utility.year(Lieferende="31.12.2025")
    utility.bill()
    utility.pay("1", -100, "16.02.2026")
    assert write_off(utility) == loss(utility) == eur("232.80")
    assert in_journal(utility, "Erhaltene Anzahlungen") == 0
    # The VAT in the 1,100.00 that were paid, give or take the cent of two roundings.
    assert abs(sum(map(eur, vat_by_month(utility).values())) - eur("175.63")) <= eur("0.01")
    assert utility.faults() == []


def test_a_returned_instalment_stays_owed_when_its_second_payment_returns_too(utility):
    utility.year(Lieferende="31.12.2025")
    utility.bill()
    utility.pay("1", -100, "16.02.2026")
    utility.pay("1", "232,80", "20.02.2026")
    utility.pay("1", "-232,80", "25.02.2026")
    assert (utility.account().balance, utility.faults()) == (eur("232.80"), [])


@pytest.mark.parametrize(
    ("at_once", "kwh", "lost", "owed"),
    [(True, 10000, "832.80", 0), (False, 11000, "832.80", 119), (True, 9000, "713.80", 0)],
)
def test_a_rebill_of_a_loss_is_a_loss(utility, ended, at_once, kwh, lost, owed):
    [invoice] = utility.bill()
    utility.pay("1", 500, "02.03.2026")
    write_off(utility)
    utility.read("Z1", {"31.12.2025": kwh})
    corrections.cancel(invoice=invoice, reason="Irrtum", today=day("01.07.2026"), rebill=at_once)
    utility.bill(on="02.07.2026")
    assert (loss(utility), utility.account().balance, utility.faults()) == (eur(lost), owed, [])
    assert "schulden Sie weiterhin" in text_of(Invoice.objects.latest("pk"))


def test_a_payout_without_a_credit_needs_a_confirmation(utility, ended, staff):
    url = action("zahlung", ended)
    assert "gibt es kein Guthaben" in staff.post(url, amount="-80")
    assert utility.open_items() == []
    assert "ist gebucht" in staff.post(url, amount="-80", overpaid="on")
    said = utility.load(zahlungen="Vertrag;Datum;Betrag\n1;02.03.2026;-5")
    assert "als Forderung gebucht" in str(said)
    assert utility.open_items() == [("Auszahlung", 5), ("Auszahlung", 80)]
