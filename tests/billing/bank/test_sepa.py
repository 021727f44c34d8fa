import pytest
from lxml import etree

from billing.bank import pain, sepa, undoing
from billing.lifecycle import plans
from billing.models import BankEntry, SepaOrder
from billing.runs import instalment_run
from dunning import arrears
from heatutility.values.errors import Refused
from heatutility.values.periods import DAY
from tests.billing.bank.files import camt, entry, returned
from tests.billing.bank.helpers import mandate
from tests.dunning.helpers import dun, ids
from tests.utility import day, eur, text_of


def collect(on):
    return sepa.collect(day=day(on), today=day(on) - DAY).files


def texts_in(file, tag):
    return [node.text for node in etree.fromstring(file.xml.encode()).iterfind(f".//{{*}}{tag}")]


@pytest.fixture
def payer(utility):
    contract = utility.contract(tariff="contracting-staffel", Abschlag=100)
    mandate(utility)
    return contract


def test_a_debit_file_is_exact_and_valid(utility):
    for number, amount in (("1", "19,99"), ("2", "128,14")):
        utility.contract(number, Abschlag=amount)
        mandate(utility, number)
    name = "Café Müller & Söhne " + "x" * 60
    utility.customer("K1", Name=name)
    [file] = collect("31.01.2025")
    assert texts_in(file, "InstdAmt") == ["19.99", "128.14"]
    assert texts_in(file, "CtrlSum") == ["148.13"] * 2
    assert texts_in(file, "Dbtr/{*}Nm")[0] == ("Cafe Mueller + Soehne " + "x" * 60)[:70]
    assert pain.schema(pain.DEBIT).validate(etree.fromstring(file.xml.encode()))
    assert not pain.schema(pain.DEBIT).validate(
        etree.fromstring(file.xml.replace("19.99", "19,99").encode())
    )
    assert utility.account().contract.customer.name == name


def test_nothing_is_collected_twice_or_dunned_meanwhile(utility, payer):
    collect("31.01.2025")
    assert (collect("03.02.2025"), dun("10.02.2025")) == ([], [])
    utility.files(camt(entry("31.01.2025", 100)))
    assert texts_in(collect("28.02.2025")[0], "Ustrd") == ["Abschlag Februar 2025 Vertrag 1"]


def test_returns_reopen_their_claims_with_a_charge_each(utility, payer):
    collect("28.02.2025")
    january, february = SepaOrder.objects.order_by("pk")
    utility.files(
        camt(
            entry("28.02.2025", 200),
            returned("05.03.2025", "-104.50", january.end_to_end),
            returned("05.03.2025", "-104.50", february.end_to_end),
        )
    )
    invoices = utility.bill("05.03.2025", "06.03.2025")
    assert [invoice.gross for invoice in invoices] == [eur("7.50")] * 2
    assert collect("10.03.2025") == []  # announced on the 9th, for the 24th
    assert texts_in(collect("24.03.2025")[0], "InstdAmt") == ["100.00", "100.00", "7.50", "7.50"]
    assert utility.faults() == []


def test_a_return_can_be_undone(utility, payer):
    collect("31.01.2025")
    utility.files(
        camt(
            entry("31.01.2025", 100),
            returned("05.02.2025", -103, SepaOrder.objects.get().end_to_end),
        )
    )
    undoing.undo(row=BankEntry.objects.get(amount=-103), today=day("06.02.2025"))
    assert utility.open_items() == [("Abschlag Februar 2025", 100)]
    assert utility.bill("06.02.2025", "06.02.2025") == []


def test_a_file_booked_by_hand_is_not_booked_again_by_its_statement(utility, payer):
    sepa.mark_executed(file=collect("31.01.2025")[0], day=day("31.01.2025"))
    utility.files(camt(entry("31.01.2025", 100)))
    assert (utility.account().balance, BankEntry.objects.get().assignment.state) == (0, "booked")


def test_a_withdrawn_file_frees_its_claims(payer):
    sepa.withdraw(file=collect("31.01.2025")[0], today=day("31.01.2025"))
    assert len(collect("03.02.2025")) == 1


def test_a_disputed_claim_is_not_collected(utility, payer):
    instalment_run.post_all(today=day("02.01.2025"))
    arrears.stop(contract=payer, claims=ids(utility), kind="disputed", reason="Einwand")
    assert collect("31.01.2025") == []


def test_a_debit_on_its_way_is_not_collected_again_with_the_invoice(utility):
    utility.contract(Abschlag=100, Lieferende="31.01.2025")
    utility.read("Z1", {"01.01.2025": 0, "31.01.2025": 1900})
    mandate(utility)
    collect("31.01.2025")
    assert utility.bill("31.01.2025", "03.02.2025")[0].balance == 238
    assert texts_in(collect("21.02.2025")[0], "InstdAmt") == ["138.00"]


@pytest.mark.parametrize(("used", "files"), [("31.01.2022", 1), ("30.01.2022", 0)])
def test_a_mandate_lapses_after_36_months(utility, used, files):
    utility.contract(Abschlag=100)
    mandate(utility, **{"Unterschrieben am": "02.01.2020", "Letzter Einzug": used})
    assert len(collect("31.01.2025")) == files


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"IBAN": "DE02120300000000202052"}, "keine gültige IBAN"),
        ({"Mandatsreferenz": "M-2"}, "schon das Mandat"),
        ({"Mandatsreferenz": "a//b"}, "Erlaubt sind"),
    ],
)
def test_a_faulty_mandate_is_refused(utility, payer, columns, said):
    with pytest.raises(Refused, match=said):
        mandate(utility, **columns)


def test_collection_is_on_a_bank_day(payer):
    with pytest.raises(Refused, match="22.04.2025"):
        collect("18.04.2025")


def test_invoice_and_plan_letter_announce_the_debit(utility):
    contract = utility.year()
    mandate(utility)
    invoice = text_of(utility.bill()[0])
    letter = text_of(
        plans.change_instalment(contract=contract, amount=eur("120"), day=day("02.03.2026"))
    )
    assert "Wir buchen am 27.02.2026 ab" in invoice
    for text in (invoice, letter):
        assert "Endung 2051, Mandat M-1, Gläubiger-ID DE98ZZZ09999999999" in text


def test_a_credit_is_refunded_once(utility):
    utility.year(instalment=150)
    utility.pay("1", 150, "26.01.2026")
    utility.bill()
    run = {"day": day("12.02.2026"), "today": day("10.02.2026")}
    assert "fehlt die IBAN" in sepa.refund(**run).notes[0]
    mandate(utility)
    [file] = sepa.refund(**run).files
    assert (texts_in(file, "InstdAmt"), sepa.refund(**run).files) == (["467.20"], [])
    assert pain.TRANSFER in file.xml
    utility.files(camt(entry("12.02.2026", "-467.20")))
    assert SepaOrder.objects.get().state == "done"
    assert utility.account().balance == 111
    assert utility.faults() == []
