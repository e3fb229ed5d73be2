"""One pattern against many names.

The index keeps no record of each name, only bitmaps of numbers: one for each token, and ordered
columns for quantities and footprints. So removing a name just hides its number. Once enough are
hidden, each further removal also does a little of the sweeping that frees their memory.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from pyroaring import AbstractBitMap, BitMap

from talaia.naming.column import Column
from talaia.naming.conditions import Condition, Range
from talaia.naming.footprints import Bbox, longitudes
from talaia.naming.name import Name
from talaia.naming.pattern import Pattern
from talaia.naming.quantities import Quantity
from talaia.naming.vocabulary import Token

# Sweeping starts when the hidden names pass this share of the others.
_HIDDEN_SHARE = 0.25
_SWEEP_STEPS_PER_REMOVAL = 200
# A bitmap costs a few hundred bytes, and most IDs occur in only one name or a handful.
_TUPLE_NUMBERS = 8

_Posting = int | tuple[int, ...] | BitMap


class NameIndex:
    def __init__(self) -> None:
        self._live = BitMap()
        self._hidden = BitMap()
        self._sweep: Iterator[bool] | None = None
        self._postings: dict[str, dict[str, _Posting]] = {}
        # For a field and axis, a column of starts for each length of span: with the length
        # known, the start alone says whether a span reaches into a range.
        self._starts: dict[tuple[str, str], dict[int, Column]] = {}
        self._edges = tuple(Column("d") for _ in "wsen")
        self._crossing_180 = BitMap()

    def __len__(self) -> int:
        return len(self._live)

    def __getstate__(self) -> dict[str, object]:
        # A sweep in progress cannot be pickled. The next removal starts it again.
        return vars(self) | {"_sweep": None}

    def add(self, number: int, name: Name) -> None:
        """Index `name`. Using a number again replaces its name, at the cost of a whole sweep."""
        if number in self._live or number in self._hidden:
            self._live.discard(number)
            self._hidden.add(number)
            self.compact()
        self._live.add(number)
        self._add_tokens(number, name.tokens)
        for field, value in name.quantities:
            self._column(field, value).add(value.first, number)
        if name.bbox is not None:
            for column, degrees in zip(self._edges, name.bbox, strict=True):
                column.add(degrees, number)
            if name.bbox[0] > name.bbox[2]:
                self._crossing_180.add(number)

    def replace(self, number: int, old: Name, new: Name) -> None:
        """Index `new` in place of `old`, which must be what the number has. It needs no sweep."""
        gone = BitMap([number])
        for field, text in old.tokens:
            if text in self._postings.get(field, ()):
                _erase(self._postings[field], text, gone)
        for column in (*(self._column(*quantity) for quantity in old.quantities), *self._edges):
            column.remove(number)
        self._crossing_180.discard(number)
        self._live.remove(number)
        self.add(number, new)

    def remove(self, number: int) -> None:
        """Forget a name. An unknown number is ignored."""
        if number not in self._live:
            return
        self._live.remove(number)
        self._hidden.add(number)
        if self._sweep is None and len(self._hidden) > _HIDDEN_SHARE * len(self._live):
            self._sweep = self._sweep_steps()
        if self._sweep is not None:
            steps_done = sum(islice(self._sweep, _SWEEP_STEPS_PER_REMOVAL))
            if steps_done < _SWEEP_STEPS_PER_REMOVAL:
                self._sweep = None

    def compact(self) -> None:
        """Free the memory of all removed names now."""
        self._sweep = None
        if self._hidden:
            for _ in self._sweep_steps():
                pass

    def search(
        self,
        pattern: Pattern,
        within: AbstractBitMap | None = None,
        *,
        narrow: Callable[[BitMap], BitMap] | None = None,
    ) -> BitMap:
        """The numbers of the names that match, as a bitmap that the caller may change.

        `narrow` keeps some of the candidates before ranges and boxes, which cost most, are tried.
        """
        required: list[AbstractBitMap] = [self._live] if within is None else [self._live, within]
        measured = []
        for condition in pattern.conditions:
            if condition.ranges or condition.boxes:
                measured.append(condition)
            else:
                required.append(self._holding_any(condition.tokens))
        required.sort(key=len)
        found = BitMap(required[0], optimize=False)
        for numbers in required[1:]:
            found &= numbers
        if narrow is not None and found:
            found = narrow(found)
        for condition in measured:
            if found:
                found = self._meeting(condition, found)
        return found

    def _column(self, field: str, value: Quantity) -> Column:
        is_number = value.axis == "number"
        extent = 0 if is_number else int(value.last - value.first)
        columns = self._starts.setdefault((field, value.axis), {})
        if extent not in columns:
            columns[extent] = Column(None if is_number else "q")
        return columns[extent]

    def _add_tokens(self, number: int, tokens: Iterable[Token]) -> None:
        for field, value in tokens:
            postings = self._postings.get(field)
            if postings is None:
                postings = self._postings[field] = {}
            posting = postings.get(value)
            if isinstance(posting, BitMap):
                posting.add(number)
            elif posting is None:
                postings[value] = number
            else:
                postings[value] = _packed((*_unpacked(posting), number))

    def _holding_any(self, tokens: Iterable[Token]) -> BitMap:
        """May return one of the index's own bitmaps, which must not be changed."""
        bitmaps = []
        for field, value in tokens:
            posting = self._postings.get(field, {}).get(value, ())
            bitmaps.append(posting if isinstance(posting, BitMap) else BitMap(_unpacked(posting)))
        return bitmaps[0] if len(bitmaps) == 1 else BitMap().union(*bitmaps)

    def _meeting(self, condition: Condition, among: BitMap) -> BitMap:
        found = among & self._holding_any(condition.tokens) if condition.tokens else BitMap()
        for wanted in condition.ranges:
            found |= self._in_range(wanted, among)
        for box in condition.boxes:
            found |= self._intersecting(box, among)
        return found

    def _in_range(self, wanted: Range, among: BitMap) -> BitMap:
        found = BitMap()
        for extent, column in self._starts.get((wanted.field, wanted.axis), {}).items():
            # Arithmetic would round a long decimal, so a number's bound is left untouched.
            low = wanted.low - extent if extent else wanted.low
            found |= column.between(low, wanted.high, among)
        return found

    def _intersecting(self, box: Bbox, among: BitMap) -> BitMap:
        wests, souths, easts, norths = self._edges
        among = norths.between(box[1], 90, souths.between(-90, box[3], among))
        crossing = among & self._crossing_180
        found = BitMap()
        for west, east in longitudes(box):
            starts_before_end = wests.between(-180, east, among)
            found |= easts.between(west, 180, starts_before_end | crossing)
            found |= starts_before_end & crossing
        return found

    def _sweep_steps(self) -> Iterator[bool]:
        """Erase the numbers hidden so far. Names may be added and removed between steps."""
        gone = self._hidden.copy()
        for field, postings in list(self._postings.items()):
            for value in list(postings):
                if value in postings:
                    _erase(postings, value, gone)
                yield True
            if not postings:
                del self._postings[field]
        for key, columns in list(self._starts.items()):
            for extent, column in list(columns.items()):
                yield from _erase_from_column(column, gone)
                if not column.members:
                    del columns[extent]
            if not columns:
                del self._starts[key]
        for column in self._edges:
            yield from _erase_from_column(column, gone)
        self._crossing_180 -= gone
        self._hidden -= gone


def _packed(numbers: tuple[int, ...]) -> _Posting:
    if len(numbers) == 1:
        return numbers[0]
    return numbers if len(numbers) <= _TUPLE_NUMBERS else BitMap(numbers)


def _unpacked(posting: int | tuple[int, ...]) -> tuple[int, ...]:
    return (posting,) if isinstance(posting, int) else posting


def _erase(postings: dict[str, _Posting], value: str, gone: BitMap) -> None:
    posting = postings[value]
    if isinstance(posting, BitMap):
        posting -= gone
        if not posting:
            del postings[value]
    elif kept := tuple(number for number in _unpacked(posting) if number not in gone):
        postings[value] = _packed(kept)
    else:
        del postings[value]


def _erase_from_column(column: Column, gone: BitMap) -> Iterator[bool]:
    for number in gone & column.members:
        column.remove(number)
        yield True
    yield True
