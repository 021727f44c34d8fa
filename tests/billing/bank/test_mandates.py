"""Mandates, and what must be announced before they are used. Each instalment is 150.00."""

import pytest
from schwifty import IBAN

from billing.bank import sepa
from billing.documents import delivery
from billing.lifecycle import plans
from billing.models import Delivery, Document, Entry, Mandate
from contracts.editing import saved
from contracts.models import Contract, Customer, Supplier
from heatutility.values.errors import Refused
from tests.billing.bank.helpers import collected, debited, debits_in, mandate, village
from tests.billing.bank.layouts import Booking, camt053, iban_of, paid
from tests.utility import action, day, eur, text_of

NEW = {"Unterschrieben am": "20.10.2026", "Letzter Einzug": ""}
OCTOBER = "Abschlag Oktober 2026"


@pytest.fixture(autouse=True)
def customers(utility):
    village(utility)


@pytest.mark.parametrize(
    ("notice", "too_early", "first"),
    [(14, "10.11.2026", "11.11.2026"), (6, "02.11.2026", "03.11.2026")],
)
def test_the_run_writes_the_missing_letter_and_waits(utility, notice, too_early, first):
    Supplier.objects.update(debit_notice_days=notice)
    utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1001;30.09.2026;1840")
    mandate(utility, "1001", **NEW)
    assert collected("02.11.2026", today="28.10.2026").files == []
    letter = text_of(Document.objects.get())
    for said in (
        "Mandat M-1001",
        f"Wir buchen am {first} ab",
        "1.990,00 €",
        "30.11.2026, 31.12.2026",
    ):
        assert said in letter
    assert (debited(too_early), debited(first)) == ([], ["1840.00", "150.00"])
    assert (debited("30.11.2026"), Document.objects.count()) == (["150.00"], 1)


def test_a_plan_letter_announces_its_instalments(utility):
    mandate(utility, "1001", **NEW | {"Unterschrieben am": "01.10.2026"})
    contract = Contract.objects.get(number="1001")
    plans.change_instalment(contract=contract, amount=eur("160"), day=day("05.10.2026"))
    assert (debited("02.11.2026"), Document.objects.count()) == (["160.00"], 1)


def test_an_instalment_that_changed_without_a_letter_is_announced(utility):
    mandate(utility, "1001")
    assert debited("02.11.2026") == ["150.00"]
    saved(Contract.objects.get(number="1001"), instalment=eur("200"))
    assert (debited("30.11.2026"), "200,00 €" in text_of(Document.objects.get())) == ([], True)


def test_a_letter_does_not_count_again_when_the_instalment_returns_to_its_amount(utility):
    mandate(utility, "1001", **NEW | {"Unterschrieben am": "01.10.2026"})
    contract = Contract.objects.get(number="1001")
    plans.change_instalment(contract=contract, amount=eur("160"), day=day("05.10.2026"))
    assert debited("02.11.2026") == ["160.00"]
    plans.change_instalment(contract=contract, amount=eur("170"), day=day("05.11.2026"))
    assert debited("30.11.2026") == ["170.00"]
    # Without a mandate, the third letter asks for transfers.
    Mandate.objects.update(ended_on=day("01.12.2026"))
    plans.change_instalment(contract=contract, amount=eur("160"), day=day("05.12.2026"))
    Mandate.objects.update(ended_on=None)
    assert (debited("31.12.2026"), debited("13.01.2027")) == ([], ["160.00"])
    assert "Wir buchen am 13.01.2027 ab" in text_of(Document.objects.latest("pk"))


def test_a_mail_that_never_left_announces_nothing(utility, settings):
    settings.SENDS_MAIL = True
    utility.customer("K1001", **{"E-Mail": "a@example.org", "E-Mail-Einwilligung am": "01.10.2026"})
    mandate(utility, "1001", **NEW)
    collected("02.11.2026", today="28.10.2026")
    assert debited("11.11.2026") == []
    assert [each.state for each in Delivery.objects.order_by("pk")] == ["to_mail", "to_print"]
    assert debited("24.11.2026") == ["150.00"]


def test_a_letter_that_is_sent_again_counts_from_then(utility):
    mandate(utility, "1001", **NEW)
    collected("02.11.2026", today="28.10.2026")
    delivery.send_again(document=Document.objects.get())  # on 15 December
    assert (debited("28.12.2026"), debited("29.12.2026")) == ([], ["150.00", "150.00"])


def test_a_day_far_ahead_is_refused(utility):
    mandate(utility, "1001")
    with pytest.raises(Refused, match="mehr als 31 Tage"):
        collected("03.12.2026", today="01.11.2026")
    assert len(collected("02.12.2026", today="01.11.2026").files) == 1


def test_the_preview_shows_the_run_and_stores_nothing(utility, staff):
    mandate(utility, "1001")
    debited("02.11.2026")
    mandate(utility, "1002", IBAN=iban_of(2))
    mandate(utility, "1003", **NEW)
    entries = Entry.objects.count()
    seen = staff.post(action("lastschriften"), day="17.12.2026")
    for said in (
        "450,00 € 3 Lastschriften zum 17.12.2026",
        "hatte 1 Lastschrift über 150,00 €. Diesmal ist es 300,00 € mehr",
        "Vertrag 1002: 2 Abschläge auf einmal",
        "1 Brief kündigt",
        f"Vertrag 1003: {OCTOBER}, 150,00 €, ist erst zum 29.12.2026 angekündigt",
    ):
        assert said in seen
    assert (Entry.objects.count(), Document.objects.count()) == (entries, 0)
    staff.confirm(action("lastschriften"), day="17.12.2026")
    assert (Mandate.objects.get(reference="M-1002").orders.count(), Document.objects.count()) == (
        2,
        1,
    )


def test_one_mandate_covers_several_contracts(utility):
    for number in ("1001", "1002", "1002"):
        mandate(utility, number, Mandatsreferenz="M")
    result = collected("02.11.2026")
    assert debits_in(result) == [("1001", OCTOBER), ("1002", OCTOBER)]
    assert result.files[0].xml.count("<Nm>Greta Feldmann</Nm>") == 2
    assert [row["Vertrag"] for row in utility.export("mandate")] == ["1001", "1002"]
    with pytest.raises(Refused, match="Vertrag 1002 hat in dieser Zeit schon das Mandat M"):
        mandate(utility, "1002")
    with pytest.raises(Refused, match="gehört schon mit anderer IBAN"):
        mandate(utility, "1003", Mandatsreferenz="M", IBAN=iban_of(3))
    utility.files(camt053(Booking("20.11.2026", 77, "Wärme", mandate="M")))
    assert (paid("1001"), paid("1002")) == (0, 0)


def test_a_new_iban_is_declared_until_it_has_been_collected(utility):
    mandate(utility, "1001")
    mandate(utility, "1001", IBAN=iban_of(8))
    declared = []
    for on, outcome in (
        ("02.11.2026", "withdrawn"),
        ("03.11.2026", "done"),
        ("30.11.2026", "done"),
    ):
        [file] = collected(on).files
        declared.append("<AmdmntInd>true</AmdmntInd>" in file.xml and "SMNDA" in file.xml)
        assert iban_of(8) in file.xml
        assert "<DtOfSgntr>2024-12-02</DtOfSgntr>" in file.xml
        if outcome == "withdrawn":
            sepa.withdraw(file=file, today=day(on))
        else:
            sepa.mark_executed(file=file, day=day(on))
    assert declared == [True, True, False]


def test_an_old_list_does_not_bring_back_an_old_iban(utility):
    for number in (1, 2, 1):
        summary = mandate(utility, "1001", IBAN=iban_of(number))
    assert (Mandate.objects.get().iban, "frühere IBAN" in str(summary)) == (iban_of(2), True)


def test_another_customer_does_not_inherit_the_mandate(utility):
    mandate(utility, "1001")
    saved(Contract.objects.get(number="1001"), customer=Customer.objects.get(number="K1002"))
    assert "von einem früheren Kunden" in collected("02.11.2026").notes[0]
    saved(Mandate.objects.get(), holder="Greta Feldmann")
    assert debited("03.11.2026") == ["150.00"]


def test_an_account_outside_the_eea_gets_address_and_bic(utility):
    mandate(utility, "1001", IBAN="CH0300700110000123456")
    mandate(utility, "1002")
    xml = collected("02.11.2026").files[0].xml
    debtor = "<Nm>Greta Feldmann</Nm><PstlAdr><StrtNm>Weg 1</StrtNm><PstCd>04109</PstCd>"
    assert debtor in xml
    assert "<BICFI>ZKBKCHZZ80A</BICFI>" in xml
    assert "<Nm>Otto Brenneke</Nm></Dbtr>" in xml


@pytest.mark.parametrize(
    ("iban", "said"),
    [
        (IBAN.generate("TR", "00061", "0000001234567890"), "außerhalb des SEPA-Raums"),
        (IBAN.generate("CH", "99999", "1"), "fehlt die BIC"),
    ],
)
def test_an_account_that_no_file_can_hold_is_refused(utility, iban, said):
    with pytest.raises(Refused, match=said):
        mandate(utility, "1001", IBAN=iban)
    with pytest.raises(Refused, match=said):
        utility.customer("K1001", IBAN=iban)


def test_a_lapsed_mandate_is_named_and_stays_on_the_work_list(utility):
    summary = mandate(utility, "1001", **NEW | {"Unterschrieben am": "02.05.2019"})
    assert "seit der Unterschrift am 02.05.2019" in str(summary)
    assert "1 Mandat gilt nach 36 Monaten" in utility.work()
    mandate(utility, "1001", **{"Unterschrieben am": "02.05.2019"})
    assert "Mandat" not in utility.work()


def test_a_draft_says_that_a_debit_is_still_with_the_bank(utility):
    utility.contract(Abschlag=100)
    utility.read("Z1", {"01.01.2025": 0, "31.12.2025": 10000})
    utility.pay_monthly("1", 100, months=range(1, 12))
    mandate(utility)
    collected("31.12.2025")
    [draft] = utility.draft(on="02.01.2026")
    assert "„Abschlag Dezember 2025“ liegt noch bei der Bank" in draft.warnings
    assert "Davon im Einzug 100,00 €" in text_of(utility.issue("02.01.2026")[0])


@pytest.mark.parametrize(("holder", "is_other"), [("Erna Berg", True), ("GRETA FELDMANN", False)])
def test_a_letter_asks_to_be_passed_on_to_another_holder(utility, holder, is_other):
    mandate(utility, "1001", **NEW, Kontoinhaber=holder)
    collected("02.11.2026", today="28.10.2026")
    letter = text_of(Document.objects.get())
    assert (f"Konto von {holder}" in letter, "bitte weiter" in letter) == (is_other, is_other)


def test_a_debit_long_after_its_day_is_pointed_out(utility):
    utility.load(saldenvortraege="Vertrag;Datum;Saldo\n1001;30.09.2026;80")
    saved(Contract.objects.get(number="1001"), instalment=eur("0"))
    mandate(utility, "1001")
    collected("02.11.2026", today="28.10.2026")
    on_time = sepa.preview(day=day("11.11.2026"), today=day("10.11.2026"))
    late = sepa.preview(day=day("14.12.2026"), today=day("11.12.2026"))
    assert (on_time.total, late.total) == (80, 80)
    assert set(late.unusual) - set(on_time.unusual) == {
        "Vertrag 1001: Der Einzug war schon zum 11.11.2026 zu erwarten."
    }
