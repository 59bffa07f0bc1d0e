"""R's serialisation format ("R Internals", section 1.8), read as far as data need. No R code is run.

The rdata package expands every object before a limit can be applied, and fails on a whole workspace for one function
in it. Here a vector's length is checked before it is read, ranges stay ranges, and what is not data is stepped over.
"""

import codecs
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifecycle.inputs.text import too_large
from lifecycle.support import limits

# R's codes for its types.
_SYMBOL, _PAIRLIST, _ENVIRONMENT, _CALL, _STRING, _COMPLEX, _RAW = 1, 2, 4, 6, 9, 15, 24
_BYTECODE, _POINTER, _WEAK_REFERENCE, _S4, _COMPACT, _NULL, _REFERENCE = 21, 22, 23, 25, 238, 254, 255
_REPEATED_CODE, _FIRST_OF_REPEATED_CODE = 243, 244
_NUMBERS = {10: ("logical", "i4"), 13: ("integer", "i4"), 14: ("double", "f8")}
_VECTORS = {16: "character", 19: "list", 20: "expression"}
_PAIRS = (_PAIRLIST, 3, 5, _CALL, 17)  # with closures, promises and dots
_CODE_WITH_ATTRIBUTES = (239, 240)
_BUILT_IN = (7, 8)
_PACKAGES = (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, _NULL)  # such as the global environment
# The bits beside an object's type.
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
NA_INTEGER = -(2**31)


@dataclass
class RObject:
    """`kind` is R's `typeof`, or "other" for what holds no data. Text that could not be decoded stays bytes."""

    kind: str
    values: Any = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        return list(self.attributes[name].values) if name in self.attributes else []


def unserialise(content: bytes, name: str, encoding: str | None) -> RObject:
    """The object of an .rds file, or a workspace as a list of its objects."""
    stream = _Stream(content, name, encoding)
    found = stream.item()
    if stream.file.read().strip():
        raise ValueError("there is more after the object")
    return found


class _Stream:
    def __init__(self, content: bytes, name: str, encoding: str | None) -> None:
        self.file = io.BytesIO(content)
        self.name = name
        self.chosen_encoding = encoding
        self.own_encoding = "utf-8"
        self.references: list[Any] = []
        form = self.file.readline()
        if form.startswith(b"RD"):
            form = self.file.readline()
        self.as_text = form.startswith(b"A")
        self.byte_order = "<" if form.startswith(b"B") else ">"
        version, _, _ = self.numbers("i4", 3)
        if version == 3:
            self.own_encoding = _known_encoding(self.text(self.integer()).decode())

    def take(self, size: int) -> bytes:
        data = self.file.read(size)
        if len(data) != size:
            raise EOFError
        return data

    def integer(self) -> int:
        if self.as_text:
            return int(self.file.readline())
        return int.from_bytes(self.take(4), "big" if self.byte_order == ">" else "little", signed=True)

    def numbers(self, dtype: str, length: int) -> np.ndarray:
        if not self.as_text:
            return np.frombuffer(self.take(length * np.dtype(dtype).itemsize), self.byte_order + dtype).astype(dtype)
        self.check_length(length)
        return np.array([_number(self.file.readline().decode().strip(), dtype) for _ in range(length)], dtype)

    def text(self, length: int) -> bytes:
        if not self.as_text:
            return self.take(length)
        escaped = self.file.readline().rstrip(b"\r\n").replace(rb"\?", b"?")
        return escaped.decode("unicode_escape").encode("latin-1")

    def check_length(self, length: int) -> None:
        if length > limits.MAX_ROWS:
            raise too_large(self.name, length, "rows", limits.MAX_ROWS)

    def string(self, flags: int) -> str | bytes | None:
        length = self.integer()
        if length == -1:
            return None
        encoding = self.own_encoding
        if flags & _UTF_8:
            encoding = "utf-8"
        elif flags & _LATIN_1:
            encoding = "cp1252"  # as R takes it
        data = self.text(length)
        try:
            return data.decode(self.chosen_encoding or encoding)
        except UnicodeError:
            return data

    def item(self) -> Any:
        return self.item_of(self.integer())

    def item_of(self, flags: int) -> Any:
        """An RObject, or the text of a string or a symbol."""
        code = flags & 0xFF
        if code == _STRING:
            return self.string(flags)
        if code in _CONSTANTS:
            return RObject("other")
        if code == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if code == _SYMBOL:
            self.references.append(self.item())
            return self.references[-1]
        if code in _PAIRS:
            return self.pairs(flags)
        if code == _COMPACT:
            return self.compact()
        if code in _NUMBERS:
            kind, dtype = _NUMBERS[code]
            found = RObject(kind, self.numbers(dtype, self.integer()))
        elif code in _VECTORS:
            length = self.integer()
            self.check_length(length)
            found = RObject(_VECTORS[code], [self.item() for _ in range(length)])
        else:
            self.step_over(code)
            found = RObject("other")
        if flags & _HAS_ATTRIBUTES:
            found.attributes = _by_name(self.item())
        return found

    def pairs(self, flags: int) -> RObject:
        """A chain of tagged values, which is how R keeps attributes and workspaces."""
        holds_data = flags & 0xFF == _PAIRLIST
        names, values = [], []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            names.append(self.item() if flags & _HAS_TAG else "")
            values.append(self.item())
            flags = self.integer()
        self.item_of(flags)
        return RObject("list", values, {"names": RObject("character", names)}) if holds_data else RObject("other")

    def compact(self) -> RObject:
        """R's short forms: a range such as 2020:1990, a wrapped vector, or numbers that are yet to become text."""
        form = self.item().values[0]
        state = self.item()
        attributes = _by_name(self.item())
        if form in ("compact_intseq", "compact_realseq"):
            length, start, step = map(int, state.values)
            return RObject("integer", range(start, start + length * step, step), attributes)
        if form == "deferred_string" or form.startswith("wrap_"):
            return RObject(state.values[0].kind, state.values[0].values, attributes)
        return RObject("other")

    def step_over(self, code: int) -> None:
        if code in (_ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_PACKAGES):
            self.references.append(RObject("other"))
        if code == _ENVIRONMENT:
            self.integer()  # whether it is locked
            self.skip_items(4)
        elif code == _POINTER:
            self.skip_items(2)
        elif code in _PACKAGES:
            self.integer()  # always 0
            self.skip_items(self.integer())
        elif code in _BUILT_IN:
            self.text(self.integer())
        elif code == _COMPLEX:
            self.numbers("f8", 2 * self.integer())
        elif code == _RAW and self.as_text:
            self.numbers("u1", self.integer())
        elif code == _RAW:
            self.take(self.integer())
        elif code == _BYTECODE:
            self.integer()  # how many of its parts are repeated
            self.skip_code(_BYTECODE)
        elif code not in (_S4, _WEAK_REFERENCE):
            raise ValueError(f"R has no type {code}")

    def skip_items(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def skip_code(self, code: int) -> None:
        """One part of a compiled function."""
        if code == _FIRST_OF_REPEATED_CODE:
            self.integer()
            code = self.integer()
        if code == _REPEATED_CODE:
            self.integer()
        elif code == _BYTECODE:
            self.item()
            for _ in range(self.integer()):
                self.skip_code(self.integer())
        elif code in (_CALL, _PAIRLIST, *_CODE_WITH_ATTRIBUTES):
            self.skip_items(2 if code in _CODE_WITH_ATTRIBUTES else 1)
            self.skip_code(self.integer())
            self.skip_code(self.integer())
        else:
            self.item()


def _by_name(pairs: RObject) -> dict[str, RObject]:
    return dict(zip(pairs.attribute("names"), pairs.values, strict=True))


def _number(word: str, dtype: str) -> float:
    if dtype == "u1":
        return int(word, 16)
    if word == "NA":
        return NA_INTEGER if dtype == "i4" else np.nan
    return float.fromhex(word) if "0x" in word else float(word)


def _known_encoding(name: str) -> str:
    """That of the computer which wrote the file. One that was set to plain ASCII passed UTF-8 through."""
    try:
        known = codecs.lookup(name).name
    except LookupError:
        return "utf-8"
    return "utf-8" if known == "ascii" else known
