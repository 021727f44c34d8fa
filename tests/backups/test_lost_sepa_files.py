"""Files went to the bank after the backup that is restored. No money may move twice."""

from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import transaction

from billing.bank import assigning, sepa
from billing.models import BankEntry, Entry, Mandate, SepaFile
from dunning import runs
from heatutility.backups import restoring
from heatutility.values.errors import HeldBack, Refused
from tests.billing.bank.files import camt, detail, entry
from tests.billing.bank.helpers import debits_in, mandate
from tests.billing.bank.layouts import iban_of
from tests.utility import TODAY, action, day, plain

CONFIRM = action("konten-nachgeholt")
BOOK = action("fehlende-sepa-datei")
NOW = {"day": day("23.12.2026"), "today": day("21.12.2026")}
SUMS = (entry("17.12.2026", "220"), entry("17.12.2026", "-107.20"))


@pytest.fixture
def restored(lost_later, tmp_path, clock):
    """The lost files collect November's 100.00 and 120.00, and refund 1,440.00 − 1,332.80."""
    with lost_later() as utility:
        for number, instalment in (("1001", 100), ("1002", 120)):
            utility.contract(number, start="01.11.2026", Abschlag=instalment)
            mandate(utility, number, IBAN=iban_of(int(number)))
        utility.year("1003", instalment=120, Lieferende="31.12.2025")
        utility.customer("K1003", IBAN=iban_of(1003))
        utility.bill()
        with transaction.atomic():
            for run in (sepa.collect, sepa.refund):
                run(day=day("17.12.2026"), today=TODAY)
            utility.lost = list(SepaFile.objects.order_by("pk").values_list("xml", flat=True))
            transaction.set_rollback(True)
    clock.shift(timedelta(days=6))
    restoring.restore(tmp_path / "sicherung.zip")
    return utility


@pytest.fixture
def staff(restored, clerk):
    call_command("sent_since", "--last-sepa", "17.12.2026")
    return clerk()


def assert_held(words):
    for run in (sepa.preview, sepa.collect, sepa.refund):
        with pytest.raises(HeldBack, match=words):
            run(**NOW)
    with pytest.raises(HeldBack, match=words):
        runs.release(day=NOW["today"])


def assert_nothing_moves_again(staff):
    assert "wieder möglich" in staff.post(CONFIRM)
    assert sepa.collect(**NOW).files == sepa.refund(**NOW).files == []


def upload(staff, xml):
    file = SimpleUploadedFile("damals.xml", xml.encode())
    return plain(staff.client.post(BOOK, {"file": file}, follow=True).text)


def test_runs_wait_for_the_answer_and_then_for_the_statements(restored, clerk):
    assert_held("was seither hinausgegangen ist")
    call_command("sent_since", "--last-sepa", "17.12.2026")
    assert_held("Kontoauszüge bis zum 18.12.2026")
    staff = clerk()
    assert "Zurückgehalten" in staff.sees(action("erstattungen"))
    assert "weder ein Kontoauszug noch eine Zahlung" in staff.post(CONFIRM, has_checked="on")
    restored.files(camt(*SUMS))
    assert "reichen nur bis zum 17.12.2026" in staff.post(CONFIRM)
    restored.files(camt(entry("18.12.2026", "7", detail(text="?"))))
    assert "3 Umsätze seit der Sicherung sind noch nicht geklärt" in staff.post(CONFIRM)
    assert_held("Kontoauszüge")


def set_all_aside():
    assigning.mark_foreign(rows=list(BankEntry.objects.values_list("pk", flat=True)))


def test_the_files_themselves_split_their_sums(restored, staff):
    debits, refunds = restored.lost
    assert "fehlt der Kontoauszug" in upload(staff, debits)
    restored.files(camt(*SUMS, entry("18.12.2026", "-9")))
    assert "keine SEPA-Datei" in upload(staff, camt(*SUMS).data.decode())
    assert "nicht genau ein Vertrag" in upload(staff, debits.replace("Vertrag 1002", "Vertrag 7"))
    assert "ist in 2 Posten gebucht" in upload(staff, debits)
    assert "oder die Datei ist gebucht" in upload(staff, debits)
    assert "fehlt das Guthaben" in upload(staff, refunds.replace("Vertrag 1003", "Vertrag 1001"))
    assert "ist in 1 Posten gebucht" in upload(staff, refunds)
    assert {each.last_used for each in Mandate.objects.all()} == {day("17.12.2026")}
    set_all_aside()
    assert_nothing_moves_again(staff)
    assert restored.faults() == []


def test_sums_that_were_set_aside_are_noticed_and_split_without_the_files(restored, staff):
    assert "Keine Summe" in staff.post(BOOK)
    restored.files(camt(*SUMS, entry("18.12.2026", "-9")))
    set_all_aside()
    assert "gleicht aber genau dem, was noch offen ist" in staff.post(CONFIRM, has_checked="on")
    assert staff.post(BOOK).count("Posten gebucht") == 2
    assert_nothing_moves_again(staff)


def test_what_is_still_open_is_named_and_needs_a_word_of_its_own(restored, staff):
    debit = detail(text="Abschlag November 2026 Vertrag 1001", e2e=f"HU{'A1' * 10}")
    restored.files(camt(entry("18.12.2026", "100", debit)))
    with pytest.raises(Refused, match="im nächsten Einzug: 1 Forderung über 120,00"):
        call_command("sent_since", "--booked")
    assert "1 Guthaben über 107,20" in staff.post(CONFIRM)
    assert_held("Kontoauszüge")
    assert "wieder möglich" in staff.post(CONFIRM, has_checked="on")
    assert debits_in(sepa.collect(**NOW)) == [("1002", "Abschlag November 2026")]


def test_a_file_that_staff_forgot_holds_the_runs_once_its_sum_arrives(restored, clerk):
    call_command("sent_since", "--nothing")
    restored.files(camt(*SUMS))
    for run in (sepa.collect, sepa.refund):
        with pytest.raises(HeldBack, match="kann eine SEPA-Datei sein"):
            run(**NOW)
    assert clerk().post(BOOK).count("Posten gebucht") == 2
    assert sepa.collect(**NOW).files == sepa.refund(**NOW).files == []


def test_an_objection_to_a_lost_debit_keeps_its_claim_out_of_the_next_run(restored, staff):
    objection = detail(text="Vertrag 1002", extra="<RtrInf><Rsn><Cd>MD06</Cd></Rsn></RtrInf>")
    restored.files(camt(*SUMS, entry("18.12.2026", "-120", objection)))
    staff.post(BOOK)
    payment = Entry.objects.get(contract__number="1002", kind="payment")
    assigning.assign_return(row=BankEntry.objects.get(is_return=True), payment=payment)
    assert "wieder möglich" in staff.post(CONFIRM)
    result = sepa.collect(**NOW)
    assert result.files == []
    assert "widersprochen hat" in result.notes[0]
