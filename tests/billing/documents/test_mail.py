"""E-mail, against a mail server of the test's own."""

import email
import email.policy
import socket
from datetime import timedelta

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.core.management import call_command

from billing.documents import archive, correspondence, delivery, mailing
from billing.lifecycle import corrections
from billing.models import Delivery, DocumentFile, MailServer
from billing.stationery import Stationery
from contracts.models import Customer, Supplier
from heatutility.values.errors import Refused
from tests.billing.documents.test_delivery import CONSENT, states
from tests.utility import TODAY, action

PASSWORD = "nur-zum-testen-2"
pytestmark = pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")


class Mailbox:
    answer = "250 OK"
    sender_answer = ""

    def __init__(self):
        self.messages = []
        self.refused = {}

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self.sender_answer or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.refused.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        if not self.answer:
            server.transport.abort()
        return self.answer


@pytest.fixture
def mailbox(utility, settings, tmp_path):
    def knows(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == PASSWORD.encode(), handled=False)

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = Controller(
        Mailbox(), "127.0.0.1", port, ready_timeout=30, authenticator=knows, auth_require_tls=False
    )
    server.start()
    settings.DATA_DIR = tmp_path
    server.handler.form = {"host": "127.0.0.1", "port": port, "security": "none"}
    MailServer.objects.create(**server.handler.form)
    yield server.handler
    server.stop()


def letter(utility, number="1"):
    contract = utility.contract(number)
    utility.customer(f"K{number}", **CONSENT | {"E-Mail": f"k{number}@example.org"})
    return correspondence.issue_letter(Stationery(), contract, TODAY, "plan", "Brief", [], "")


def test_mail_is_sent_once_and_again_only_on_request(utility, mailbox):
    Supplier.objects.update(email="post@wärme.example")
    document = letter(utility)
    assert [mailing.send_mail(), mailing.send_mail()] == [1, 0]
    [message] = mailbox.messages
    assert (message["To"], message["Subject"]) == ("k1@example.org", "Brief")
    assert message["From"] == "Probe eG <post@xn--wrme-loa.example>"
    assert next(message.iter_attachments()).get_content() == archive.pdf_of(document)
    delivery.send_again(document=document)
    assert (mailing.send_mail(), states()) == (1, ["mailed", "mailed"])


def test_a_mail_that_fails_for_good_goes_by_post(utility, mailbox):
    letter(utility, "1"), letter(utility, "2")
    mailbox.refused["k1@example.org"] = "550 No such user"
    assert (mailing.send_mail(), states()) == (1, ["bounced", "mailed", "to_print"])
    assert "550 No such user" in Delivery.objects.earliest("pk").problem
    assert (mailing.is_due(), "1 E-Mail kam nicht an" in utility.work()) == (False, True)
    utility.customer("K1", **{"E-Mail": "neu@example.org"})
    assert "kam nicht an" not in utility.work()


@pytest.mark.parametrize("is_for_all", [False, True])
def test_try_later_is_tried_later(utility, mailbox, clock, is_for_all):
    letter(utility, "1"), letter(utility, "2")
    mailbox.refused["k1@example.org"] = "451 Greylisted"
    mailbox.sender_answer = "451 Too many" if is_for_all else ""
    assert (mailing.send_mail(), mailing.is_due()) == (0 if is_for_all else 1, False)
    clock.shift(timedelta(minutes=16))
    mailbox.refused, mailbox.sender_answer = {}, ""
    assert mailing.is_due()
    mailing.send_mail()
    assert (len(mailbox.messages), states()) == (2, ["mailed", "mailed"])


def test_a_waiting_mail_follows_the_customers_present_wish(utility, mailbox):
    letter(utility, "1"), letter(utility, "2")
    Customer.objects.filter(number="K1").update(email="neu@example.org")
    Customer.objects.filter(number="K2").update(email_consent_on=None)
    assert (mailing.send_mail(), states()) == (1, ["mailed", "replaced", "to_print"])
    assert mailbox.messages[0]["To"] == Delivery.objects.earliest("pk").email == "neu@example.org"


def test_a_server_that_will_not_send_for_us_is_not_the_addresses_fault(utility, mailbox):
    letter(utility, "1"), letter(utility, "2")
    mailbox.refused["k1@example.org"] = "554 5.7.1 Relay access denied"
    assert (mailing.send_mail(), states()) == (1, ["to_mail", "mailed"])


def test_a_bounced_e_invoice_is_owed_until_it_is_sent_again(utility, mailbox):
    utility.year(business=True)
    Customer.objects.update(email="post@example.org")
    [invoice] = utility.bill()
    mailbox.refused["post@example.org"] = "550 Mailbox full"
    mailing.send_mail()
    assert "Papier ersetzt die E-Rechnung nicht" in Delivery.objects.earliest("pk").problem
    assert "kam nicht an" in utility.work()
    mailbox.refused = {}
    delivery.send_again(document=invoice.document)
    assert (mailing.send_mail(), "kam nicht an" in utility.work()) == (1, False)


def test_resending_many_leaves_out_what_was_cancelled(utility, staff):
    utility.year()
    corrections.cancel(invoice=utility.bill()[0], reason="Anschrift", today=TODAY, rebill=True)
    chosen = list(Delivery.objects.values_list("pk", flat=True))
    form = {"action": "resend", "_selected_action": chosen, "index": 0}
    page = staff.client.post("/admin/billing/delivery/", form, follow=True).text
    assert "2 Dokumente: wartet" in page
    assert "Ausgelassen, weil storniert: Jahresabrechnung 2025 R2026-00001." in page


def test_after_three_days_of_trying_it_goes_by_post(utility, mailbox, clock):
    letter(utility)
    mailbox.sender_answer = "530 Authentication required"
    for days, expected in ((0, ["to_mail"]), (2, ["to_mail"]), (2, ["bounced", "to_print"])):
        clock.shift(timedelta(days=days))
        with pytest.raises(Refused, match="530"):
            mailing.send_mail()
        assert states() == expected


def test_a_mail_that_was_cut_off_is_not_repeated(utility, mailbox):
    letter(utility)
    mailbox.answer = ""
    with pytest.raises(Refused, match="brach ab"):
        mailing.send_mail()
    assert (mailing.send_mail(), len(mailbox.messages), states()) == (0, 1, ["sending"])
    assert "nicht sicher zugestellt" in utility.work()


@pytest.mark.parametrize("by_post", [False, True])
def test_a_lost_pdf_holds_up_no_other_letter(utility, mailbox, by_post):
    if by_post:
        MailServer.objects.all().delete()
    archive.render([letter(utility, "1").pk])
    DocumentFile.objects.get().path.unlink()
    letter(utility, "2")
    delivery.merge_post() if by_post else mailing.send_mail()
    assert states() == ["failed", "printed" if by_post else "mailed"]
    assert "nicht sicher zugestellt" in utility.work()


def test_letters_go_by_post_until_there_is_a_server(utility, mailbox):
    MailServer.objects.all().delete()
    letter(utility, "1")
    assert (mailing.send_mail(), states()) == (0, ["to_print"])
    delivery.send_again(document=letter(utility, "2"), by_post=True)
    MailServer.objects.create(**mailbox.form)
    assert (mailing.send_mail(), states()) == (1, ["mailed", "replaced", "to_print"])


def test_an_e_invoice_needs_no_consent(utility, mailbox):
    for number in "123":
        utility.year(number, business=number == "1")
    Customer.objects.update(email="post@example.org")
    Supplier.objects.update(phone="030 23125000")
    Customer.objects.filter(number="K2").update(leitweg_id="991-12345-73")
    assert "E-Rechnung" not in utility.draft(on="04.01.2027")[0].warnings
    utility.issue("04.01.2027")
    assert (mailing.send_mail(), states()) == (2, ["mailed", "mailed", "to_print"])
    kinds = [
        [part.get_content_subtype() for part in m.iter_attachments()] for m in mailbox.messages
    ]
    assert kinds == [["pdf"], ["pdf", "xml"]]


def test_staff_resend_many_at_once(utility, staff, mailbox):
    letter(utility, "1"), letter(utility, "2")
    Delivery.objects.update(state="filed")
    chosen = list(Delivery.objects.values_list("pk", flat=True))
    form = {"action": "resend", "_selected_action": chosen, "index": 0}
    page = staff.client.post("/admin/billing/delivery/", form, follow=True)
    assert "2 Dokumente: wartet auf den Versand" in page.text
    assert (mailing.send_mail(), "zugestellt" in utility.work()) == (2, False)


def test_staff_set_up_the_server_and_its_password_shows_nowhere(utility, staff, mailbox, capsys):
    MailServer.objects.all().delete()
    url, form = action("mailserver"), mailbox.form | {"username": "kasse"}
    refused = staff.post(url, **form, password="geheim-falsch")
    assert "lehnt Benutzername oder Passwort ab" in refused
    assert ("geheim-falsch" in staff.response.text, MailServer.objects.exists()) == (False, False)
    assert "sind gespeichert" in staff.post(url, **form, password=PASSWORD)
    call_command("dumpdata")
    assert PASSWORD not in staff.response.text + capsys.readouterr().out
    assert "angenommen" in staff.post(url)
    assert "geben Sie das Passwort an" in staff.post(url, username="andere")
    letter(utility)
    assert (mailing.send_mail(), len(mailbox.messages)) == (1, 3)


@pytest.mark.parametrize("slip", [{"host": "127.0..1"}, {"password": "grün"}])
def test_a_name_or_password_that_cannot_be_sent_is_named(utility, staff, mailbox, slip):
    form = mailbox.form | {"username": "kasse", "password": PASSWORD} | slip
    refused = staff.post(action("mailserver"), **form)
    assert "gültigen Namen, und Benutzername und Passwort ohne Umlaute" in refused


def test_the_environments_server_wins(utility, staff, mailbox, settings, mailoutbox):
    settings.SENDS_MAIL = True
    letter(utility)
    assert "EMAIL_URL" in staff.post(action("mailserver"))
    assert (mailing.send_mail(), len(mailoutbox), mailbox.messages) == (1, 2, [])
