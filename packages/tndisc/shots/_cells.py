"""What one cell of a table means, however people and spreadsheets spell it."""

import math
import re
import unicodedata
from collections.abc import Mapping

from ._limits import MAX_LABEL_CHARACTERS, MAX_SHOTS
from ._options import Options, ask
from ._table import MAX_LEVELS

# Beside the levels 0, 1, 2, ... and the spin -1:
MISSING = -2  # the site's readout was lost
EMPTY = -3  # the shot is of another system, as when a trap was empty before the evolution, or a mask rules it out
CODED = 100  # plus 2 * basis + bit, where one digit tells both

_WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0+")
_COMMENT = re.compile(r"\s*(%|//|```|#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))")  # not a spreadsheet's errors
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "none", "null"})
_TRUTH = {"false": 0, "true": 1}
_HALVES: Mapping[str | float, int] = {0.5: 1, -0.5: -1, "1/2": 1, "+1/2": 1, "-1/2": -1}


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_blank(line: str) -> bool:
    return not line.strip().strip(',;|" \t')


def plain(cell: str) -> str:
    """Lower case, ASCII digits and signs, and none of the marks that keep a cell as text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    return cell.lower().removeprefix("=").strip("\"' \t")


def number(cell: str) -> float | None:
    text = plain(cell)
    return float(text.replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(text) else None


def outcome(cell: str, options: Options | None = None) -> int | None:
    """A level, -1, MISSING or a CODED value for the result at one site; otherwise None."""
    text, value = plain(cell), number(cell)
    if options and options.missing is not None:
        mark = plain(options.missing)
        if text == mark or {text, mark} <= _BLANKS or (value is not None and value == number(mark)):
            return MISSING
    if re.match(r"0\d", text):  # "01" is two sites
        return None
    if options and options.outcome_codes:
        return (
            CODED + options.outcome_codes[int(value)] if value is not None and value in options.outcome_codes else None
        )
    if options and options.values == "halves":
        return _HALVES.get(text if value is None else value)
    levels = options.written_levels if options else 2
    return int(value) if value is not None and value in range(-1, levels) else _TRUTH.get(text)


def digit(value: int) -> str:
    """The character that stands for a value of `outcome` in a bit string."""
    return chr(ord("0") + value)


def bit_string(cell: str, options: Options | None = None) -> str | None:
    """A `digit` a site, from a string such as `0110`, `01 10`, `0b0110` or `[0, 1, 1, 0]`."""
    missing, codes = (options.missing, options.outcome_codes) if options else (None, None)
    if cell and not cell.strip("01") and missing is None and codes is None:
        return cell
    text = plain(cell).removeprefix("0b")
    if text[:1] in "[(" and text[-1:] in ")]":
        text = text[1:-1].replace(",", "")
    elif re.fullmatch(r"[01]+[.,]00?", text):
        text = re.split("[.,]", text)[0]
    elif re.fullmatch(r"1[01]{0,2}(,[01]{3})+", text):
        text = text.replace(",", "")
    text = text.replace(" ", "")
    levels = {level: level for level in range(min(options.written_levels if options else 2, 10))}
    values = {code: CODED + meaning for code, meaning in codes.items()} if codes else levels
    digits = {str(written): digit(value) for written, value in values.items()}
    if missing and len(missing) == 1:
        digits[plain(missing)] = digit(MISSING)
    return "".join(digits[written] for written in text) if text and set(text) <= digits.keys() else None


def basis_letters(cell: str) -> str | None:
    text = re.sub(r"[\s,'\[\]()]", "", plain(cell))
    return text if text and not text.strip("xyz") else None


def parse_outcome(cell: str, options: Options) -> int:
    if (value := outcome(cell, options)) is not None:
        return value
    lost = f"if it marks a lost site, say so with {ask('missing', cell[:20])}"
    if options.outcome_codes or options.values == "halves":
        allowed = "one of outcome_codes" if options.outcome_codes else "+0.5 and -0.5"
    elif (level := number(cell)) is not None and level in range(2, MAX_LEVELS):
        if options.levels or options.level_map:
            raise ValueError(_beyond_levels(int(level), options))
        raise ValueError(
            f"{_shown(cell)} is not an outcome (0 and 1, or +1 and -1); if sites have more than two levels, give "
            f"their number with {ask('levels', 'N')}" + f", or {lost}" * (options.missing is None)
        )
    elif options.written_levels == 2:
        allowed = "0 and 1, or +1 and -1"
    else:
        allowed = "+1, 0 and -1" if options.values == "spins" else f"0 to {options.written_levels - 1}"
    advice = lost if options.missing is None else "nor is it the mark of a lost site"
    if re.fullmatch(r"\(?[\d.,]+[-)]|\([\d.,]+", cell):  # as spreadsheets may show negative numbers
        advice = "write a negative number with its minus in front"
    raise ValueError(f"{_shown(cell)} is not an outcome ({allowed}); {advice}")


def _beyond_levels(level: int, options: Options) -> str:
    if not (levels := options.levels):
        return f"it holds the outcome {level}, for which --level-map gives no level"
    from_one = ",".join(f"{index + 1}={index}" for index in range(levels))
    return (
        f"the outcome {level} is beyond the {levels} levels, 0 to {levels - 1}; raise --levels"
        + f", or if the file counts them from 1, pass {ask('level_map', from_one)} in its place" * (level == levels)
    )


def parse_bit_string(cell: str, options: Options | None) -> str:
    if (digits := bit_string(cell, options)) is not None:
        return digits
    if re.fullmatch(r"\d([.,]\d+)?e\+?\d+", plain(cell)):
        raise ValueError(
            f"{_shown(cell)} is a bit string that a spreadsheet turned into a number, losing digits; export the "
            "original again with that column as text"
        )
    if options and (options.levels or options.level_map) and plain(cell).isdecimal() and not options.outcome_codes:
        raise ValueError(_beyond_levels(int(max(plain(cell))), options))
    packed = f"; if each shot is one decimal number, give the number of sites with {ask('width', 'N')}"
    raise ValueError(f"{_shown(cell)} is not a string of 0 and 1" + packed * bool(re.fullmatch(r"[1-9]\d*", cell)))


def parse_flag(cell: str) -> bool:
    if (value := (_TRUTH | {"no": 0, "yes": 1}).get(plain(cell), number(cell))) not in (0, 1):
        raise ValueError(f"{_shown(cell)} is neither true nor false (1 or 0), as the entries of a mask must be")
    return bool(value)


def parse_basis(cell: str) -> str:
    if (letters := basis_letters(cell)) is None:
        raise ValueError(f"{_shown(cell)} is not a basis: write x, y or z, or one of these letters a site")
    return letters


def parse_basis_or_code(cell: str, options: Options) -> str:
    if (code := number(cell)) is None:
        return parse_basis(cell)
    letters = options.basis_codes or {"pennylane": "xyz"}.get(options.format or "")
    if letters is None:
        raise ValueError(
            "the bases are numbers, whose meaning differs between programs; give the letters for 0, 1, 2, ... with "
            f"{ask('basis_codes', 'xyz', 'zxy', 'ixyz')}. PennyLane uses xyz and tndisc zxy"
        )
    if code not in range(len(letters)) or letters[int(code)] == "i":
        raise ValueError(f"{_shown(cell)} is not the code of x, y or z in {letters!r}")
    return letters[int(code)]


def parse_count(cell: str, total: int | None = None) -> int:
    """A count; or, given the `total` number of shots, the count that a probability stands for."""
    text, share = plain(cell), number(cell)
    if total is not None:
        if share is None or not 0 <= share <= 1 + 1e-9:
            raise ValueError(f"{_shown(cell)} is not a probability; if it holds counts, leave total_shots out")
        return round(share * total)
    if share is not None and 0 < share < 1:
        raise ValueError(
            f"{_shown(cell)} is not a count; if these are probabilities, give the number of shots behind them with "
            + ask("total_shots", "N")
        )
    if _GROUPED.fullmatch(text):
        raise ValueError(f"the count {cell!r} may hold a decimal mark or a thousands separator; write plain digits")
    if re.fullmatch(r"\d{1,3}([ ,.'\u2019]\d{3})+", text) and text[0] != "0":
        text = re.sub(r"\D", "", text)
    value = number(text)
    if value is None or not 0 <= value <= MAX_SHOTS or value != int(value):
        raise ValueError(f"{_shown(cell)} is not a count, a whole number of shots from 0 to {MAX_SHOTS:.0e}")
    return int(value)


def parse_param(cell: str, *, commas_separate: bool = False) -> float:
    text = plain(cell)
    if text in _BLANKS:
        return math.nan
    if commas_separate and "," in text and _GROUPED.fullmatch(text):
        raise ValueError(f"the param {cell!r} may hold a decimal comma or a thousands separator; use a decimal point")
    value = number(re.sub(r"(?<=\d) (?=\d{3}(?!\d))", "", text))  # 1 234,5
    if value is None or not math.isfinite(value):
        raise ValueError(f"the param {_shown(cell)} is not a plain finite number, like 0.5 or 1e-3")
    return value


def parse_label(cell: str) -> str:
    if len(cell) > MAX_LABEL_CHARACTERS + 1:  # it may carry an apostrophe
        raise ValueError(f"the label {_shown(cell)} is longer than the limit of {MAX_LABEL_CHARACTERS} characters")
    whole = _WHOLE_FLOAT.fullmatch(cell)  # a class 1 that passed through a float column
    return whole[1] if whole else unicodedata.normalize("NFC", cell)


def _shown(cell: str) -> str:
    return repr(cell[:40] + "…" * (len(cell) > 40)) if cell else "an empty cell"
