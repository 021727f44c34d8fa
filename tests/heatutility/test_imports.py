import io
from decimal import Decimal

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models import Entry
from contracts.models import Contract, Customer, Meter, Reading
from heatutility.imports.kinds import kinds
from heatutility.imports.resources import MasterResource
from heatutility.tables.files import File
from heatutility.values.errors import Refused
from tests.heatutility.helpers import CLEAN, SPELLINGS
from tests.utility import KETTEN, action, day, plain


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_file_reads_the_same_however_it_was_saved(utility, spelling):
    utility.contract()
    utility.files(File("liste.csv", SPELLINGS[spelling]))
    assert list(Reading.objects.values_list("day", "value")) == [
        (day("31.12.2025"), Decimal("1234.5"))
    ]


def test_the_number_format_is_decided_per_file(utility):
    utility.contract()
    rows = "Vertrag;Datum;Betrag\n1;01.02.2025;1.000\n1;02.02.2025;-950,00 €\n1;03.02.2025;12.345"
    with pytest.raises(Refused, match=r"zahlungen.csv, Zeile 5: Betrag: „127.6“"):
        utility.load(zahlungen=f"{rows}\n1;04.02.2025;127.6")
    utility.load(zahlungen=rows)
    assert [-entry.amount for entry in Entry.objects.order_by("date")] == [1000, -950, 12345]


def test_an_ambiguous_number_is_refused_until_the_mark_is_named(utility):
    utility.contract()
    file = File("zaehlerstaende.csv", "Zähler,Datum,Stand\nZ1,2025-12-31,1.234".encode())
    with pytest.raises(Refused, match="„1.234“ ist mehrdeutig"):
        utility.files(file)
    utility.files(file, decimal_mark="punkt")
    assert Reading.objects.get().value == Decimal("1.234")


def test_all_faults_are_named_at_once_and_nothing_is_kept(utility):
    utility.contract()
    with pytest.raises(Refused) as refusal:
        utility.load(
            kunden="Kunde;Name;Straße;PLZ;Ort\nK9;Neu;Weg 9;04109;Probstadt",
            zaehlerstaende="""
                Zähler;Datum;Stand
                Z1;31.12.2024;500
                Z1;31.02.2025;600
                Z9;31.03.2025;700
                Z1;30.04.2025;8OO
                Z1;31.05.2025;400
                Z1;30.06.2025;9 MWh
                Z1;31.12.2024;501
            """,
        )
    expected = {3: "31.02.2025", 4: "Z9", 5: "8OO", 6: "niedriger", 7: "in kWh", 8: "Zeile 2"}
    for line, word in expected.items():
        place = f"zaehlerstaende.csv, Zeile {line}:"
        assert any(place in reason and word in reason for reason in refusal.value.reasons)
    assert (Reading.objects.count(), Customer.objects.count()) == (0, 1)


def test_a_refused_row_causes_no_follow_up_faults(utility):
    with pytest.raises(Refused) as refusal:
        utility.load(
            kunden="Kunde;Name;Straße;PLZ;Ort\nK1;Neu;Weg 9;4x;Probstadt",
            vertraege="Vertrag;Kunde;Abnahmestelle;Straße;PLZ;Ort;Netz;Tarif;Lieferbeginn\n"
            "1;K1;A1;Weg 1;04109;Probstadt;Nord;fest;01.01.2025",
        )
    assert refusal.value.reasons == (
        "kunden.csv, Zeile 2: PLZ: „4x“ ist keine fünfstellige Postleitzahl.",
        "Es wurde nichts importiert.",
    )


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "leer"),
        (b"a;b\n1;2", "Weder der Name noch die Spalten"),
        ("Zähler;Datum\nZ1;01.01.2025".encode(), "fehlt: Stand"),
        (CLEAN.replace("1234,5", '"1').encode(), "Anführungszeichen"),
        (CLEAN.replace(",", ";").encode(), "hinter der letzten Spalte"),
        (b"\x89PNG\r\n\x1a\n\x00\x81" + bytes(range(256)), "Dateiformat ist unbekannt"),
        (b"PK\x03\x04broken", "beschädigt"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(utility, data, said):
    with pytest.raises(Refused, match=said):
        utility.files(File("liste.csv", data))


def test_the_same_file_again_changes_nothing_but_twins_both_stay(utility):
    utility.contract()
    for _ in range(2):
        utility.pay("1", "150,00", "03.02.2025", "03.02.2025")
        utility.contract()
    assert utility.account().balance == -300
    assert Contract.history.count() == 1


def test_a_change_is_shown_and_keeps_its_history(utility):
    utility.customer("K1", Telefon="123")
    summary = utility.load(kunden="Kunde;Name;Straße;PLZ;Ort;Telefon\nK1;Neu;Weg 1;4109;Probstadt;")
    assert "Name „Haushalt K1“ wird „Neu“" in summary[1]
    customer = Customer.objects.get()
    assert (customer.postcode, customer.phone) == ("04109", "123")
    assert [row.name for row in customer.history.all()] == ["Neu", "Haushalt K1"]


def test_a_new_row_starts_its_history(utility):
    utility.contract()
    utility.read("Z1", {"01.01.2025": "1,5"})
    entry = Reading.objects.get().history.get()
    assert (entry.history_type, entry.history_change_reason) == ("+", "Import zaehlerstaende.csv")
    assert (entry.meter.number, entry.value) == ("Z1", Decimal("1.5"))
    assert entry.history_date.date() == day("15.12.2026")


def test_a_meter_number_that_lost_its_zeros_is_found(utility):
    utility.contract(meter={"Zähler": "0004711"})
    utility.read("4711", {"01.01.2025": 5})
    assert Meter.objects.get().readings.get().value == 5


@pytest.mark.parametrize("as_workbook", [False, True])
def test_every_export_of_master_data_imports_as_unchanged(utility, as_workbook):
    utility.contract(tariff="kettenindex", Eigentümer="K1", Leistung_kW="12,5", **KETTEN)
    utility.customer("K2", Name="=SUMME(A1)")
    utility.read("Z1", {"01.01.2025": "1,234"})
    utility.index("VPI", {"2024": "119,3", "2024-03": "118,6"}, 2020)
    ending = "xlsx" if as_workbook else "csv"
    files = [
        File(f"{key}.{ending}", utility.export_bytes(key, workbook=as_workbook))
        for key, kind in kinds.items()
        if issubclass(kind.resource, MasterResource)
    ]
    summary = utility.files(*files)
    assert len(summary) > 8
    assert all(line.endswith("unverändert") for line in summary), summary


def test_text_stays_text_and_a_credit_stays_a_number(utility):
    utility.year(kwh=9000, instalment=110)
    utility.customer("K1", Name="=1+1")
    utility.bill()
    [row] = utility.export("rechnungen")
    assert (row["Name"], row["Saldo"]) == ("'=1+1", "-106,20")
    data = utility.export_bytes("rechnungen", workbook=True)
    sheet = openpyxl.load_workbook(io.BytesIO(data)).active
    cells = {title.value: cell for title, cell in zip(sheet[1], sheet[2], strict=True)}
    assert cells["Name"].value == "=1+1"
    assert cells["Name"].data_type == "s"
    assert cells["Saldo"].value == -106.2


def test_the_admin_previews_an_upload_before_keeping_it(utility, staff):
    utility.contract()
    seen = staff.post(action("import"), uploads=SimpleUploadedFile("liste.csv", CLEAN.encode()))
    assert "Zählerstände: 1 neu" in seen
    assert not Reading.objects.exists()
    ticket = staff.response.context["hidden"]
    assert "Import abgeschlossen" in plain(staff.client.post(action("import"), ticket).text)
    assert Reading.objects.get().history.get().history_user.username == "admin"
