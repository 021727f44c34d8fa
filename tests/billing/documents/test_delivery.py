import email
import email.policy
import io
import socket

import pikepdf
import pytest
from aiosmtpd.controller import Controller
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from billing.documents import archive, delivery
from billing.models import Delivery, Letterhead
from heatutility.printing import pdf
from heatutility.values.errors import Refused
from tests.utility import action, pdf_pages, text_of

CONSENT = {"E-Mail": "kunde@example.org", "E-Mail-Einwilligung am": "01.01.2025"}


class Mailbox:
    answer = "250 OK"

    def __init__(self):
        self.messages = []

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        if not self.answer:
            server.transport.abort()
        return self.answer


@pytest.fixture
def mailbox(settings):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = Controller(Mailbox(), "127.0.0.1", port, ready_timeout=30)
    server.start()
    settings.SENDS_MAIL = True
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST = "127.0.0.1"
    settings.EMAIL_PORT = port
    yield server.handler
    server.stop()


@pytest.fixture
def invoice(utility, settings):
    settings.SENDS_MAIL = True
    utility.year()
    utility.customer("K1", **CONSENT)
    return utility.bill()[0]


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


def test_mail_is_sent_once_and_again_only_on_request(invoice, mailbox):
    assert [delivery.send_mail(), delivery.send_mail()] == [1, 0]
    [message] = mailbox.messages
    assert message["To"] == "kunde@example.org"
    assert message["Subject"] == "Jahresabrechnung 2025 R2026-00001"
    assert next(message.iter_attachments()).get_content() == archive.pdf_of(invoice.document)
    delivery.send_again(document=invoice.document)
    assert (delivery.send_mail(), states()) == (1, ["mailed", "mailed"])


def test_a_refused_mail_is_on_the_work_list(utility, invoice, mailbox):
    mailbox.answer = "550 No such user"
    assert (delivery.send_mail(), states()) == (0, ["failed"])
    assert "1 E-Mail ist nicht sicher zugestellt" in utility.work()


def test_a_mail_that_was_cut_off_is_not_repeated(invoice, mailbox):
    mailbox.answer = ""
    with pytest.raises(Refused, match="brach ab"):
        delivery.send_mail()
    assert (delivery.send_mail(), len(mailbox.messages), states()) == (0, 1, ["sending"])


def test_without_a_server_letters_go_by_post(utility, invoice, settings):
    settings.SENDS_MAIL = False
    assert (delivery.send_mail(), states()) == (0, ["replaced", "to_print"])
    assert delivery.send_again(document=invoice.document).state == "to_print"


def test_post_is_merged_sorted_and_starts_each_letter_on_a_front(utility):
    for number, postcode in (("1", "99999"), ("2", "11111")):
        utility.year(number)
        utility.customer(f"K{number}", PLZ=postcode, **{"E-Mail": "ohne-einwilligung@example.org"})
    utility.bill()
    [file] = delivery.merge_post()
    pages = pdf_pages(file.path.read_bytes())
    first_pages = {index: page for index, page in enumerate(pages) if "Seite 1 von" in page}
    assert [index % 2 for index in first_pages] == [0, 0]
    assert ["R2026-00002" in page for page in first_pages.values()] == [True, False]
    assert (delivery.merge_post(), states()) == ([], ["printed"] * 2)


def test_a_manager_gets_the_post_but_the_customer_is_named(utility, settings):
    settings.SENDS_MAIL = True
    utility.customer("V1", Name="Hausverwaltung Beispiel", **CONSENT)
    utility.year(Post_an="V1")
    text = text_of(utility.bill()[0])
    assert "Hausverwaltung Beispiel" in text
    assert "Kunde: Haushalt K1, Weg 1" in text
    assert states() == ["to_mail"]


def test_logo_and_texts(utility, staff):
    url = action("logo", Letterhead.objects.get())
    assert "PNG- oder JPEG" in staff.post(url, image=SimpleUploadedFile("logo.svg", b"<svg/>"))
    Image.new("RGBA", (900, 300), "teal").save(png := io.BytesIO(), "PNG")
    staff.post(url, image=SimpleUploadedFile("logo.png", png.getvalue()))
    Letterhead.objects.update(footer="GnR 1 </style>", invoice_note="<img src=x> {{ 1 }}")
    utility.year()
    data = archive.pdf_of(utility.bill()[0].document)
    assert all(words in pdf_pages(data)[0] for words in ("GnR 1 </style>", "<img src=x> {{ 1 }}"))
    assert images_in(data) == 1


def images_in(data):
    with pikepdf.open(io.BytesIO(data)) as document:
        return sum(
            isinstance(item, pikepdf.Stream) and item.get("/Subtype") == "/Image"
            for item in document.objects
        )


def test_rendering_reads_no_file(tmp_path):
    Image.new("RGB", (9, 9)).save(tmp_path / "secret.png")
    assert images_in(pdf.render(f'<img src="{(tmp_path / "secret.png").as_uri()}">')) == 0
