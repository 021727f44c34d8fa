"""Holds a long table compressed, and unpacks it piece by piece while it is read."""

import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice
from typing import Any, TypeVar

from heatutility.values.batches import batched, grouped

T = TypeVar("T")
MOST_UNPACKED = 10_000
_ROWS_A_PIECE = 1000


def packed(rows: Iterable[T]) -> Sequence[T]:
    """A list if they are few. Otherwise each reading gives copies, so changing one is lost."""
    remaining = iter(rows)
    first = list(islice(remaining, MOST_UNPACKED + 1))
    if len(first) <= MOST_UNPACKED:
        return first
    pieces = []
    count = 0
    for piece in batched(chain(first, remaining), _ROWS_A_PIECE):
        pieces.append(_pack(piece))
        count += len(piece)
    return _Packed(lru_cache(2)(lambda position: _unpack(pieces[position])), range(count))


def in_groups(rows: Sequence[T], key: Callable[[T], str]) -> Iterator[list[T]]:
    """The rows of each key, in their order. It unpacks only a share of the keys at a time."""
    shares = len(rows) // MOST_UNPACKED + 1
    waiting: list[list[T]] = [[] for _ in range(shares)]
    pieces: list[list[bytes]] = [[] for _ in range(shares)]
    for row in rows:
        share = zlib.crc32(key(row).encode()) % shares
        waiting[share].append(row)
        if len(waiting[share]) == _ROWS_A_PIECE // 10:
            pieces[share].append(_pack(waiting[share]))
            waiting[share] = []
    for of_share, rest in zip(pieces, waiting, strict=True):
        yield from grouped(chain(*map(_unpack, of_share), rest), key).values()


def _pack(rows: list[T]) -> bytes:
    return zlib.compress(pickle.dumps(rows), level=1)


def _unpack(piece: bytes) -> list[Any]:
    """Only ever of what this process has packed."""
    rows: list[Any] = pickle.loads(zlib.decompress(piece))
    return rows


class _Packed(Sequence[T]):
    def __init__(self, piece: Callable[[int], list[T]], positions: range) -> None:
        self._piece = piece
        self._positions = positions

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[T]:
        return map(self._row, self._positions)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            return self._row(self._positions[index])
        part = _Packed(self._piece, self._positions[index])
        return part if len(part) > MOST_UNPACKED else list(part)

    def _row(self, position: int) -> T:
        piece, place = divmod(position, _ROWS_A_PIECE)
        return self._piece(piece)[place]
