"""The lines of whole numbers that alist and QC files are made of."""

import itertools
import re
from collections.abc import Iterator

from linksim.support.errors import InputError, located

_LINE = re.compile(r"^[^\S\n]*([^#%\s][^#%\n]*)", re.MULTILINE)
_TITLE = re.compile(r'[",;\s]*[^\W\d_][^=\[{]*(=[^\[{]*)?')
_DASHES = ("-", "–")


def as_whole_number(word: str) -> int:
    """3 from "3", "3.0" or "3.000000e+00"."""
    if word.isdecimal() and len(word) < 16:
        return int(word)
    # MATLAB and NumPy write 3 as 3.000000e+00, but 3.000 could be three thousand.
    text = word.replace("−", "-")
    if re.fullmatch(r"[+-]?\d{1,15}(\.(?!\d{3}$)\d*)?([eE]\+?0*\d)?|0\.000", text):
        number = float(text)
        if number.is_integer() and abs(number) < 2**53:
            return int(number)
    raise InputError(f"expected a whole number, found {repr(word[:20]) if word else 'nothing'}")


class NumberLines:
    """A file's lines of at most `longest` whole numbers, without titles, comments and blanks."""

    def __init__(self, path: str, text: str, longest: int) -> None:
        # Taken for a comment, a spreadsheet's error cell would silently drop its line.
        self._text = re.sub(r"#(N/A|DIV/0!|[A-Z]+[!?])", r"\1", text)
        self._path, self._longest = path, longest
        self._lines, self._position = self._filled_lines(), 0
        self._put_back: list[int] = []
        self.number = 1

    @property
    def place(self) -> str:
        return f"{self._path}, line {self.number}"

    @property
    def first_words(self) -> list[list[str]]:
        """The words of the first two lines, which tell the format."""
        lines = [self._words(line) for line in itertools.islice(self._filled_lines(), 2)]
        return [*lines, [], []][:2]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def next(self, dash: int | None = None) -> list[int] | None:
        """The next line, if there is one; a lone "-" stands for `dash`, if that is given."""
        if self._put_back:
            numbers, self._put_back = self._put_back, []
            return numbers
        line = next(self._lines, None)
        if line is None:
            return None
        self.number += self._text.count("\n", self._position, line.start())
        self._position = line.start()
        words = self._words(line)
        if len(words) > self._longest:
            raise self.error(f"the line has more than {self._longest} numbers")
        if dash is not None:
            words = [str(dash) if word in _DASHES else word for word in words]
        with located(self.place):
            return [as_whole_number(word) for word in words]

    def take(self, what: str, count: int | None = None, dash: int | None = None) -> list[int]:
        numbers = self.next(dash)
        if numbers is None:
            raise self.error(f"the file ends before {what}")
        if count is not None and len(numbers) != count:
            raise self.error(f"expected {count} numbers for {what}, found {len(numbers)}")
        return numbers

    def take_zeros(self) -> list[int]:
        """The next line if it is all zeros; any other stays to be read."""
        numbers = self.next() or []
        if any(numbers):
            self._put_back, numbers = numbers, []
        return numbers

    def expect_end(self) -> None:
        if self.next() is not None:
            raise self.error("there are more lines than the header announces")

    def rest(self) -> str:
        """The text, with blank lines in place of those that were read."""
        return "\n" * self.number + self._text[self._position :].partition("\n")[2]

    def _filled_lines(self) -> Iterator[re.Match[str]]:
        lines = (line for line in _LINE.finditer(self._text) if re.search(r'[^,;"\s]', line[1]))
        return itertools.dropwhile(lambda line: _TITLE.fullmatch(line[1]), lines)

    def _words(self, line: re.Match[str]) -> list[str]:
        text = re.sub('[,;"|]', " ", line[1]).replace("−", "-")
        return text.split(maxsplit=self._longest)
