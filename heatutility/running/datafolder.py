"""The folder that holds the database, the documents, the secret key and the embedded queue."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from heatutility.values.errors import Refused


def prepare(folder: Path) -> Path:
    """Creates the folder and its subfolders where needed, and returns its absolute path."""
    folder = folder.expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in ("documents", "queue", "uploads"):
            (folder / name).mkdir(mode=0o700, exist_ok=True)
    except OSError as fault:
        raise Refused(
            f"Der Datenordner {folder} lässt sich nicht anlegen. Bitte HEATUTILITY_DATA_DIR prüfen."
        ) from fault
    return folder


def secret_key(folder: Path) -> str:
    path = folder / "secret-key"
    if not path.exists():
        # Linking a finished file lets processes that start together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=folder) as candidate:
            candidate.write(secrets.token_urlsafe(50))
            candidate.flush()
            with suppress(FileExistsError):
                os.link(candidate.name, path)
    return path.read_text().strip()
