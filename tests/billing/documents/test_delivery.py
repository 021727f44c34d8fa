import io

import pikepdf
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from billing.documents import archive, delivery
from billing.models import Delivery, Letterhead
from heatutility.printing import pdf
from tests.utility import action, pdf_pages, text_of

CONSENT = {"E-Mail": "kunde@example.org", "E-Mail-Einwilligung am": "01.01.2025"}


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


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
