"""Reads the settings from environment variables, and refuses a value that it does not know."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import SplitResult, urlsplit

import environ

from heatutility.values.errors import Refused

_ON = ("true", "1", "yes", "y", "on", "ok", "ja", "an", "ein")
_OFF = ("false", "0", "no", "n", "off", "nein", "aus", "")
_HOST = re.compile(r"\*|[\w.-]+|\[[0-9a-f:]+\]", re.IGNORECASE)
_POSTGRESQL = ("postgres", "postgresql", "psql", "pgsql")
_read = {"HEATUTILITY_DEMO_DIR"}


def _refuse(name: str, expected: str, *, is_secret: bool = False) -> NoReturn:
    value = "" if is_secret else f" („{text(name)}“)"
    raise Refused(f"Die Einstellung {name}{value} ist ungültig. Erwartet wird {expected}.")


def text(name: str) -> str:
    _read.add(name)
    return str(environ.Env().str(name, ""))


def unknown_names() -> list[str]:
    """The variables that look like settings, but that nothing has read: probably misspelt."""
    return sorted({name for name in os.environ if name.startswith("HEATUTILITY_")} - _read)


def switch(name: str) -> bool:
    value = text(name).strip().lower()
    if value not in _ON + _OFF:
        _refuse(name, "true oder false")
    return value in _ON


def number(name: str, default: int, *, least: int, most: int) -> int:
    value = text(name).strip() or str(default)
    if not (re.fullmatch("[0-9]{1,9}", value) and least <= int(value) <= most):
        _refuse(name, f"eine ganze Zahl von {least} bis {most}")
    return int(value)


def folder(name: str) -> Path | None:
    if not (value := text(name)):
        return None
    try:
        return Path(value).expanduser().resolve()
    except (RuntimeError, OSError):
        _refuse(name, "ein Ordner")


def hosts(name: str) -> list[str]:
    names = [each.strip() for each in text(name).split(",") if each.strip()]
    if not all(map(_HOST.fullmatch, names)):
        _refuse(name, "eine Liste von Rechnernamen mit Kommas, ohne http:// und ohne Port")
    return names


def _url(name: str, schemes: Collection[str], example: str) -> SplitResult | None:
    """A refusal does not quote it, because it may hold a password."""
    if not (value := text(name)):
        return None
    try:
        url = urlsplit(value)
        # Only reading the port checks it.
        if url.scheme in schemes and url.port != 0:
            return url
    except ValueError:
        pass
    _refuse(name, f"eine Adresse wie {example}", is_secret=True)


def public_url() -> SplitResult | None:
    example = "https://waerme.example.org"
    url = _url("HEATUTILITY_URL", ("http", "https"), example)
    if url and not (url.hostname and _HOST.fullmatch(url.netloc.removesuffix(f":{url.port}"))):
        _refuse("HEATUTILITY_URL", f"eine Adresse wie {example}")
    return url


def database() -> dict[str, Any] | None:
    name, example = "DATABASE_URL", "postgres://name:passwort@rechner/datenbank"
    if not text(name):
        return None
    try:
        if text(name).partition("://")[0] in (*_POSTGRESQL, "sqlite"):
            config: dict[str, Any] = environ.Env.db_url_config(text(name))
            if config.get("NAME") or config.get("OPTIONS", {}).get("service"):
                return config
    except ValueError:
        pass
    _refuse(name, f"eine Adresse wie {example}", is_secret=True)


def redis_url() -> str:
    schemes = ("redis", "rediss", "redis+socket", "sentinel")
    name, example = "REDIS_URL", "redis://rechner:6379/0"
    url = _url(name, schemes, example)
    if url and url.hostname and not re.fullmatch("/?[0-9]*", url.path):
        _refuse(name, f"eine Adresse wie {example}", is_secret=True)
    return text(name)


def mail() -> dict[str, Any]:
    name, example = "EMAIL_URL", "smtp+tls://name:passwort@rechner:587"
    if not (url := _url(name, environ.Env.EMAIL_SCHEMES, example)):
        return {}
    if url.scheme.startswith("smtp") and not url.hostname:
        _refuse(name, f"eine Adresse wie {example}", is_secret=True)
    config: dict[str, Any] = environ.Env.email_url_config(text(name))
    return config
