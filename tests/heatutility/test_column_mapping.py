"""The import page asks what a table is when its titles are not recognised."""

from contracts.models import Reading
from tests.utility import action

FOREIGN = "Gerät;Wann;Anzeige\nZ1;31.12.2025;12.500"
MAPPING = {"tabelle0-spalte-A": "Zähler", "tabelle0-spalte-C": "Stand"}


def test_unknown_titles_are_mapped_and_a_value_serves_all_rows(utility, staff):
    utility.contract()
    assert "So lässt sich nichts importieren" in staff.upload(action("import"), "uploads", FOREIGN)
    staff.press("again", **{"tabelle0-art": "zaehlerstaende"})
    shown = staff.press("again", **MAPPING, **{"tabelle0-alle-Datum": "30.12.2025"})
    assert "Noch ist nichts gespeichert" in shown
    assert "„Wann“" in shown
    assert not Reading.objects.exists()
    assert "Import abgeschlossen" in staff.press()
    assert [(each.day.day, each.value) for each in Reading.objects.all()] == [(30, 12500)]


def test_a_mapping_changed_after_its_preview_is_previewed_again(utility, staff):
    utility.contract()
    staff.upload(action("import"), "uploads", "Zähler;Datum;Stand;Anzeige\nZ1;31.12.2025;1;12.500")
    changed = {"tabelle0-spalte-C": "nicht lesen", "tabelle0-spalte-D": "Stand"}
    assert "Noch ist nichts gespeichert" in staff.press(**changed)
    staff.press()
    assert Reading.objects.get().value == 12500


def test_only_the_options_that_bear_on_the_file_are_shown(utility, staff):
    utility.contract()
    assert "Indexreihe" not in staff.upload(
        action("import"), "uploads", "Zähler;Datum;Stand\nZ1;31.12.2025;1"
    )
    staff.upload(action("import"), "uploads", "Monat;Index\nJanuar 2025;101,5")
    assert "series" in staff.response.context["form"].fields


def test_a_meter_that_was_not_read_is_skipped_and_named(utility):
    for number in "12":
        utility.contract(number)
    said = utility.load(ablesung="Zähler;Datum;Stand\nZ1;31.12.2025;\nZ2;31.12.2025;900")
    assert "ablesung.csv, Zeile 2: Ohne Stand, übersprungen." in said
    assert Reading.objects.get().value == 900


def test_a_table_without_titles_keeps_its_first_row(utility, staff):
    utility.contract()
    staff.upload(action("import"), "uploads", "1;01.12.2026;10,00\n1;02.12.2026;20,00")
    staff.press("again", **{"tabelle0-art": "zahlungen"})
    fields = {"A": "Vertrag", "B": "Datum", "C": "Betrag"}
    staff.press("again", **{f"tabelle0-spalte-{key}": field for key, field in fields.items()})
    staff.press()
    assert utility.account().balance == -30
