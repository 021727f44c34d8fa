import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from heatutility.tables import files, reader
from heatutility.tables.files import File, read_paths, unpacked
from heatutility.tables.reader import read_sheets
from heatutility.values.errors import Refused
from tests.heatutility.helpers import workbook, zipped
from tests.utility import action

MEGABYTE = 2**20


def test_a_file_over_200_mb_is_refused_unread(tmp_path):
    path = tmp_path / "gross.csv"
    with path.open("wb") as stream:
        stream.truncate(200 * MEGABYTE + 1)
    with pytest.raises(Refused, match="größer als 200 MB"):
        list(read_paths([path]))


def test_the_admin_has_the_same_limit(staff, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", MEGABYTE)
    upload = SimpleUploadedFile("gross.csv", b"x" * (MEGABYTE + 1))
    assert "größer als 1 MB" in staff.post(action("import"), uploads=upload)


@pytest.mark.parametrize("member", ["liste.csv", "xl/workbook.xml"])
def test_over_500_mb_unpacked_is_refused_by_the_declared_size(member):
    data = bytearray(zipped(member, "x"))
    # The central directory states the unpacked size 24 bytes after its signature.
    size_field = data.index(b"PK\x01\x02") + 24
    data[size_field : size_field + 4] = (500 * MEGABYTE + 1).to_bytes(4, "little")
    file = File("gross", bytes(data))
    read = read_sheets if file.is_workbook else unpacked
    with pytest.raises(Refused, match="mehr als 500 MB"):
        read(file)


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_damaged_archive_is_refused_however_it_was_packed(method):
    data = bytearray(zipped("liste.csv", "Vertrag;Betrag\n" * 100, method))
    packed = data.index(b"liste.csv") + len("liste.csv")
    data[packed + 4 : packed + 16] = b"\xff" * 12
    with pytest.raises(Refused, match="beschädigt"):
        unpacked(File("liste.zip", bytes(data)))


def test_over_2000_files_in_an_archive_are_refused():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for number in range(2001):
            archive.writestr(f"{number}.csv", "")
    with pytest.raises(Refused, match="2000 Dateien"):
        unpacked(File("viele.zip", stream.getvalue()))


@pytest.mark.parametrize("text", ["a;b\n" * 2_000_001, "a;" * 2001], ids=["rows", "columns"])
def test_too_many_rows_or_columns_are_refused(text):
    with pytest.raises(Refused, match=r"mehr als 2\.000\.000 Zeilen oder 2\.000 Spalten"):
        read_sheets(File("gross.csv", text.encode()))


def test_a_workbook_has_the_same_row_limit(monkeypatch):
    monkeypatch.setattr(reader, "MAX_ROWS", 2)
    assert read_sheets(File("klein.xlsx", workbook("Blatt", [1], [2])))
    with pytest.raises(Refused, match="mehr als 2 Zeilen"):
        read_sheets(File("gross.xlsx", workbook("Blatt", [1], [2], [3])))
