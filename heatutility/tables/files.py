"""Gets the bytes of files, folders and archives, within stated limits."""

import codecs
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from heatutility.values.errors import Refused

MEGABYTE = 2**20
MAX_FILE_BYTES = 200 * MEGABYTE
MAX_UNPACKED_BYTES = 500 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 2000
_NOT_DATA = {".md", ".pdf"}
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_UTF8_SIGNS = re.compile(rb"\A\xef\xbb\xbf|\xc3[\x84\x96\x9c\x9f\xa4\xb6\xbc]")
"""A byte-order mark, or a German letter as UTF-8 writes it."""
_NO_TEXT = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"SQLite format")
DAMAGED_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
    OSError,
)


@dataclass(frozen=True)
class File:
    name: str
    data: bytes

    @property
    def is_workbook(self) -> bool:
        is_xlsx = self.data.startswith(b"PK") and b"xl/workbook" in self.data
        return is_xlsx or self.is_old_excel or self.is_open_document

    @property
    def is_old_excel(self) -> bool:
        """An xlsx file with a password begins like this too."""
        return self.data.startswith(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")

    @property
    def is_open_document(self) -> bool:
        """Its first member is `mimetype`."""
        return self.data.startswith(b"PK") and self.data[30:38] == b"mimetype"

    def text(self) -> str:
        """Decodes UTF-8, UTF-16 or Windows-1252. Refuses anything else, and a mixture."""
        for encoding in _likely_encodings(self.data):
            try:
                text = self.data.decode(encoding)
            except UnicodeDecodeError as fault:
                if encoding == "utf-8-sig" and _UTF8_SIGNS.search(self.data):
                    line = fault.object.count(b"\n", 0, fault.start) + 1
                    raise Refused(
                        f"{self.name}, Zeile {line}: Die Datei mischt UTF-8 mit einem anderen "
                        "Zeichensatz. Bitte die Umlaute prüfen und als CSV (UTF-8) speichern."
                    ) from None
                continue
            if "\0" not in text:
                return text.lstrip(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)
        raise Refused(
            f"{self.name}: Das Dateiformat ist unbekannt. "
            "Bitte als CSV (UTF-8) oder xlsx speichern."
        )


def _likely_encodings(data: bytes) -> list[str]:
    if data.startswith(_NO_TEXT):
        return []
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    # Without a byte-order mark, UTF-16 shows in the zero byte of each Latin letter.
    head = data[:2000]
    if head.count(0) > len(head) // 4:
        zero_comes_second = head[1::2].count(0) > head[::2].count(0)
        return ["utf-16-le" if zero_comes_second else "utf-16-be"]
    return ["utf-8-sig", "cp1252"]


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Refused(f"{name}: Die Datei ist größer als {MAX_FILE_BYTES // MEGABYTE} MB.")


def _is_data(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return not hidden and path.suffix.lower() not in _NOT_DATA


def _data_files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file() and _is_data(path.name))


def read_paths(paths: Iterable[Path]) -> Iterator[File]:
    """Reads files, and the data files directly inside folders. Refuses what it cannot read."""
    for path in paths:
        try:
            if not path.is_dir():
                check_size(path.name, path.stat().st_size)
                yield File(path.name, path.read_bytes())
            elif data_files := _data_files_in(path):
                yield from read_paths(data_files)
            else:
                raise Refused(f"{path}: Der Ordner enthält keine Dateien.")
        except FileNotFoundError:
            raise Refused(f"{path}: Diese Datei gibt es nicht.") from None
        except OSError:
            raise Refused(f"{path}: Die Datei lässt sich nicht lesen.") from None


def _check_unpacked_size(name: str, members: list[zipfile.ZipInfo]) -> None:
    size = sum(member.file_size for member in members)
    if len(members) > MAX_ARCHIVE_MEMBERS or size > MAX_UNPACKED_BYTES:
        raise Refused(
            f"{name}: Entpackt wären es mehr als {MAX_UNPACKED_BYTES // MEGABYTE} MB "
            f"oder {MAX_ARCHIVE_MEMBERS} Dateien."
        )


def unpacked(file: File) -> list[File]:
    """The members of a zip archive; any other file, a workbook included, stays as it is."""
    if not file.data.startswith(b"PK\x03\x04"):
        return [file]
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check_unpacked_size(file.name, members)
            if file.is_open_document or "[Content_Types].xml" in archive.namelist():
                return [file]
            return [
                File(f"{file.name}/{member.filename}", archive.read(member))
                for member in members
                if _is_data(member.filename)
            ]
    except DAMAGED_ARCHIVE:
        raise Refused(f"{file.name}: Die Datei ist beschädigt oder verschlüsselt.") from None
