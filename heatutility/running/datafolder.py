"""The folder that holds the database, the documents, the secret key and the embedded queue."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

from heatutility.running import environment
from heatutility.values.errors import Refused
from heatutility.values.troubles import explained

PACKAGE_DIR = Path(__file__).resolve().parent.parent
IN_CHECKOUT = (PACKAGE_DIR.parent / "manage.py").exists()
DATABASE = "heatutility.sqlite3"
_SUBFOLDERS = ("documents", "queue", "uploads")
_OURS = (
    *_SUBFOLDERS,
    f"{DATABASE}*",
    "backups",
    "mail",
    "mail-password",
    "secret-key",
    "schedule*",
)
OWN_SERVERS = (
    "DATABASE_URL",
    "REDIS_URL",
    "EMAIL_URL",
    "HEATUTILITY_URL",
    "HEATUTILITY_BACKUP_DIR",
    "HEATUTILITY_REQUIRE_TOTP",
)
"""The settings of a real installation, which invented data must not reach."""


def chosen() -> Path:
    usual = PACKAGE_DIR.parent / "data" if IN_CHECKOUT else Path.home() / "heatutility-data"
    return environment.folder("HEATUTILITY_DATA_DIR") or usual


def no_installation(folder: Path) -> Refused:
    place = "In der Datenbank aus DATABASE_URL" if environment.database() else f"Im Ordner {folder}"
    return Refused(
        f"{place} gibt es keine Daten von heatutility.",
        "Liegen Ihre Daten woanders, setzen Sie HEATUTILITY_DATA_DIR oder DATABASE_URL. "
        "Eine neue Installation legen „start“ oder „migrate“ an; eine Sicherung liest „restore“.",
    )


def require_installation() -> None:
    """Asked before the settings are loaded, which would create the folder."""
    folder = chosen()
    if not environment.database() and not (folder / DATABASE).exists():
        raise no_installation(folder)


def prepare(folder: Path) -> Path:
    """Creates the folder and its subfolders where needed, and returns its absolute path.

    From here on, whatever this process writes is private, however open the folder is.
    """
    folder = folder.expanduser().resolve()
    os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _SUBFOLDERS:
            (folder / name).mkdir(exist_ok=True)
    except OSError as fault:
        raise Refused(
            f"Der Datenordner {folder} lässt sich nicht anlegen.",
            explained(fault) or "Bitte HEATUTILITY_DATA_DIR prüfen.",
        ) from fault
    _make_private(folder)
    return folder


def _make_private(folder: Path) -> None:
    """For what an earlier release or a copy left open. Some file systems know no modes."""
    for pattern in _OURS:
        for path in folder.glob(pattern):
            with suppress(OSError):
                if (mode := path.stat().st_mode) & 0o077:
                    path.chmod(mode & 0o700)


def secret_key(folder: Path) -> str:
    path = folder / "secret-key"
    # A power cut can leave the file empty. A new key only makes everyone log in again.
    if path.exists() and not path.read_bytes().strip(b"\0 \n"):
        path.unlink(missing_ok=True)
    if not path.exists():
        # Linking a finished file lets processes that start together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=folder) as candidate:
            candidate.write(secrets.token_urlsafe(50))
            candidate.flush()
            with suppress(FileExistsError):
                os.link(candidate.name, path)
    return path.read_text(errors="replace").strip()
