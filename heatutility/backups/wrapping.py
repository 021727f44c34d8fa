"""What can lie around a backup that has left the machine: encryption, or a folder."""

import shutil
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import pyzipper
from django.conf import settings
from django.views.decorators.debug import sensitive_variables

from heatutility.backups.archive import MANIFEST
from heatutility.tables.files import DAMAGED_ARCHIVE
from heatutility.values.errors import Refused
from heatutility.values.troubles import explained

MEMBER = "heatutility-sicherung.zip"
SHORTEST_PASSPHRASE = 16
"""The format derives its key quickly, so only length keeps a passphrase from being guessed."""


def _key(passphrase: str) -> bytes:
    return unicodedata.normalize("NFC", passphrase).encode()


def _scratch_file() -> IO[bytes]:
    return tempfile.TemporaryFile(dir=settings.UPLOAD_DIR)


@sensitive_variables()
def encrypted(plain: IO[bytes], passphrase: str) -> IO[bytes]:
    """A temporary zip with AES-256. The backup is its only member, so even names are hidden."""
    result = _scratch_file()
    plain.seek(0)
    with pyzipper.AESZipFile(result, "w", encryption=pyzipper.WZ_AES) as wrapper:
        wrapper.setpassword(_key(passphrase))
        with wrapper.open(MEMBER, "w", force_zip64=True) as member:
            shutil.copyfileobj(plain, member)
    return result


def is_backup(path: Path) -> bool:
    with suppress(*DAMAGED_ARCHIVE), zipfile.ZipFile(path) as zipped:
        return bool({MANIFEST, MEMBER}.intersection(zipped.namelist()))
    return False


def is_encrypted(file: IO[bytes]) -> bool:
    with suppress(*DAMAGED_ARCHIVE), zipfile.ZipFile(file) as wrapper:
        return wrapper.namelist() == [MEMBER]
    return False


@contextmanager
def decrypted(file: IO[bytes], passphrase: str) -> Iterator[IO[bytes]]:
    """A file that is not encrypted is yielded as it is."""
    if not is_encrypted(file):
        yield file
        return
    if not passphrase:
        raise Refused("Die Sicherung ist verschlüsselt. Bitte geben Sie ihr Kennwort an.")
    with _scratch_file() as plain:
        try:
            with (
                pyzipper.AESZipFile(file) as wrapper,
                wrapper.open(MEMBER, pwd=_key(passphrase)) as member,
            ):
                shutil.copyfileobj(member, plain)
        except (*DAMAGED_ARCHIVE, pyzipper.BadZipFile) as fault:
            wrong = "Das Kennwort stimmt nicht, oder die Datei ist beschädigt."
            raise Refused(explained(fault) or wrong) from None
        yield plain


@contextmanager
def without_top_folder(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Safari unpacks a download, and packing it again puts all members into a folder."""
    with _scratch_file() as flat:
        is_repacked = False
        with suppress(*DAMAGED_ARCHIVE), zipfile.ZipFile(file) as packed:
            names = [name for name in packed.namelist() if not name.startswith("__MACOSX/")]
            if manifests := [name for name in names if name.endswith(f"/{MANIFEST}")]:
                _repack(packed, names, manifests[0].removesuffix(MANIFEST), flat)
                is_repacked = True
        yield flat if is_repacked else file


def _repack(packed: zipfile.ZipFile, names: list[str], folder: str, flat: IO[bytes]) -> None:
    with zipfile.ZipFile(flat, "w") as target:
        for name in names:
            if name.startswith(folder) and name.endswith((".pdf", ".jsonl", MANIFEST)):
                # Only the manifest's date says when release 1.0.0 wrote an archive.
                member = zipfile.ZipInfo(name.removeprefix(folder), packed.getinfo(name).date_time)
                with packed.open(name) as old, target.open(member, "w", force_zip64=True) as new:
                    shutil.copyfileobj(old, new)
