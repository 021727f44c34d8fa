"""Says in German what is wrong when the machine is at fault: its disk, or its database."""

import errno
from collections.abc import Iterator

_DISK_FULL = "Der Datenträger ist voll. Bitte schaffen Sie Platz und versuchen Sie es noch einmal."
_DAMAGED = (
    "Die Datenbank ist beschädigt. Bitte lassen Sie den Datenordner, wie er ist, und stellen Sie "
    "die letzte Sicherung in einem neuen wieder her."
)
_NO_RIGHTS = "Dem Benutzer, unter dem heatutility läuft, fehlen die Rechte für eine Datei."
_READ_ONLY = "Der Datenträger oder die Datenbank ist schreibgeschützt."
_DISK_FAILS = "Der Datenträger lässt sich nicht lesen oder beschreiben. Ist er voll oder defekt?"
_UNREACHABLE = (
    "Die Datenbank ist nicht erreichbar. Bitte prüfen Sie, ob sie läuft, und ob Rechner, Name und "
    "Passwort in DATABASE_URL stimmen."
)

_BY_ERRNO = {
    errno.ENOSPC: _DISK_FULL,
    errno.EDQUOT: _DISK_FULL,
    errno.EFBIG: "Der Datenträger ist voll, oder er nimmt keine so große Datei an.",
    errno.EACCES: _NO_RIGHTS,
    errno.EPERM: _NO_RIGHTS,
    errno.EROFS: _READ_ONLY,
    errno.EIO: _DISK_FAILS,
}
_BY_CODE = {
    "SQLITE_FULL": _DISK_FULL,
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
    "SQLITE_IOERR": _DISK_FAILS,
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_CANTOPEN": "Die Datenbank lässt sich nicht öffnen. Bitte Pfad und Rechte prüfen.",
    "SQLITE_BUSY": "Ein anderes Programm hält die Datenbank gesperrt. Bitte beenden Sie es.",
    # PostgreSQL's codes, or their classes.
    "53100": _DISK_FULL,
    "XX001": _DAMAGED,
    "XX002": _DAMAGED,
    "58030": _DISK_FAILS,
    "25006": _READ_ONLY,
    "42501": "Dem Benutzer in DATABASE_URL fehlen Rechte in der Datenbank.",
    "42P01": _DAMAGED,
    "08": _UNREACHABLE,
    "57P": _UNREACHABLE,
}


def _with_causes(fault: BaseException | None) -> Iterator[BaseException]:
    while fault:
        yield fault
        fault = fault.__cause__ or fault.__context__


def _code(fault: BaseException) -> str:
    library = type(fault).__module__.partition(".")[0]
    if library == "sqlite3":
        is_gone = str(fault).startswith(("no such table", "Could not decode"))
        return "SQLITE_CORRUPT" if is_gone else getattr(fault, "sqlite_errorname", "")
    if library == "psycopg":
        # Where no server has answered, there is no code.
        is_silent = type(fault).__name__ in ("OperationalError", "ConnectionTimeout")
        return getattr(fault, "sqlstate", None) or ("08" if is_silent else "")
    return ""


def explained(fault: BaseException | None) -> str:
    """What is wrong and what helps; empty if the machine is not the cause. It quotes no data."""
    for cause in _with_causes(fault):
        if isinstance(cause, OSError) and cause.errno in _BY_ERRNO:
            return _BY_ERRNO[cause.errno]
        for code, sentence in _BY_CODE.items():
            if _code(cause).startswith(code):
                return sentence
    return ""
