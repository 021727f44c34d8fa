"""Stores typed values as JSON and reads them back exactly."""

import hashlib
from fractions import Fraction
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


def thaw(text: str, kind: type[T]) -> T:
    return msgspec.json.decode(text, type=kind, dec_hook=lambda _, value: Fraction(value))


def digest(value: object) -> str:
    return hashlib.sha256(_encoder.encode(value)).hexdigest()
