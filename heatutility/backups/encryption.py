"""Wraps a backup into a zip with AES-256, which 7-Zip and Keka open too.

The backup is its only member, so not even the names of documents can be read.
"""

import shutil
import tempfile
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import pyzipper
from django.conf import settings
from django.views.decorators.debug import sensitive_variables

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
    """Returns a temporary file."""
    result = _scratch_file()
    plain.seek(0)
    with pyzipper.AESZipFile(result, "w", encryption=pyzipper.WZ_AES) as wrapper:
        wrapper.setpassword(_key(passphrase))
        with wrapper.open(MEMBER, "w", force_zip64=True) as member:
            shutil.copyfileobj(plain, member)
    return result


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
