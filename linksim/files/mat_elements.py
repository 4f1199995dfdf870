"""The bytes of a MATLAB 5 to 7 file: tagged elements, unpacked only as far as they are read."""

import struct
import zlib
from typing import IO, NamedTuple

import numpy as np

MATRIX, COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_CHUNK = 1 << 14
_LONGEST_HEADER = 1 << 20


class Element(NamedTuple):
    """Its `size` bytes of data begin at `start`, and the next element at `end`."""

    type: int
    start: int
    size: int
    end: int


class Elements:
    """The elements of an open file whose byte `order` is "<" or ">"."""

    def __init__(self, file: IO[bytes], order: str) -> None:
        self.file, self.order = file, order

    def read(self, position: int, size: int) -> bytes | bytearray:
        self.file.seek(position)
        data = self.file.read(size)
        if len(data) < size:
            raise ValueError("the file ends too early")
        return data

    def at(self, position: int) -> Element:
        first, second = struct.unpack(f"{self.order}II", self.read(position, 8))
        if first >> 16:  # up to four bytes of data share the tag
            return Element(first & 0xFFFF, position + 4, min(first >> 16, 4), position + 8)
        return Element(first, position + 8, second, position + 8 + second + -second % 8)

    def dtype(self, element: Element) -> np.dtype:
        if element.type not in _NUMBERS:
            raise ValueError(f"an element has the unknown type {element.type}")
        return np.dtype(self.order + _NUMBERS[element.type])

    def numbers(self, element: Element, most: int) -> np.ndarray:
        """The element's numbers, of which there may be `most`."""
        dtype = self.dtype(element)
        if element.size > most * dtype.itemsize:
            raise ValueError("an element is longer than its array")
        return np.frombuffer(self.read(element.start, element.size), dtype)

    def text(self, element: Element) -> str:
        if element.size > _LONGEST_HEADER:
            raise ValueError("a name is too long")
        return self.read(element.start, element.size).decode("latin-1")

    def verify(self) -> None:
        """Raise if a checksum shows that the data is damaged."""

    def rewind(self) -> None:
        """Let go of the buffers."""


class CompressedElements(Elements):
    """The elements inside a `packed` one. Reading on is cheap; reading back starts again."""

    def __init__(self, outer: Elements, packed: Element) -> None:
        super().__init__(outer.file, outer.order)
        self._packed, self._verified = packed, False
        self.rewind()

    def rewind(self) -> None:
        self._inflater: zlib._Decompress | None = None
        self._taken, self._window, self._window_start = 0, b"", 0

    def read(self, position: int, size: int) -> bytearray:
        if position < self._window_start:
            self.rewind()
        data = bytearray()
        while len(data) < size:
            offset = position + len(data) - self._window_start
            if offset < len(self._window):
                data += self._window[offset : offset + size - len(data)]
            elif not self._advance():
                raise ValueError("a compressed variable ends too early")
        return data

    def verify(self) -> None:
        if not self._verified:
            end = self.at(0).end
            while self._advance():  # zlib checks its sum at the end
                if self._window_start > end:
                    raise ValueError("a compressed variable is longer than it says")
            self._verified = True

    def _advance(self) -> bool:
        """Move the window on, unless the data has ended."""
        inflater = self._inflater = self._inflater or zlib.decompressobj()
        self._window_start += len(self._window)
        self._window = b""
        while not self._window and not inflater.eof:
            packed = inflater.unconsumed_tail
            if not packed:
                size = min(_CHUNK, self._packed.size - self._taken)
                packed = bytes(super().read(self._packed.start + self._taken, size))
                self._taken += size
            self._window = inflater.decompress(packed, 4 * _CHUNK)
            if not packed:
                break
        return bool(self._window)
