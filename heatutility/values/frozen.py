"""Stores typed values as JSON and reads them back exactly."""

import hashlib
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

import msgspec

T = TypeVar("T")


def _fraction_as_text(value: object) -> str:
    if isinstance(value, Fraction):
        return str(value)
    raise NotImplementedError(type(value))


_encoder = msgspec.json.Encoder(enc_hook=_fraction_as_text)


def freeze(value: object) -> str:
    return _encoder.encode(value).decode()


@lru_cache(maxsize=4096)
def _fraction(_: type, text: str) -> Fraction:
    return Fraction(text)


def thaw(text: str, kind: type[T]) -> T:
    return msgspec.json.decode(text, type=kind, dec_hook=_fraction)


def digest(value: object) -> str:
    return hashlib.sha256(_encoder.encode(value)).hexdigest()
