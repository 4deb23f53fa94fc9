"""Bit strings and basis letters as arrays, with the checks for what spreadsheets do to them."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Int8, UInt8

from .._limits import check_sites
from .._options import Options, ask
from .._table import BASIS_LETTERS

_SPREADSHEET_DIGITS = 15
_SHOTS_TO_DOUBT = 10  # in fewer, a register of zeros is no surprise
_BASIS_CODES = bytes.maketrans(BASIS_LETTERS.encode(), bytes(range(3)))


def known_width(options: Options) -> int | None:
    """The number of sites, where the options tell it."""
    letters = len("".join((options.basis or "").split()))
    return options.width or (letters if letters > 1 and options.sites is options.site_order is None else None)


def bit_matrix(
    strings: Sequence[str], width: int | None, where: Callable[[int], str]
) -> Int8[np.ndarray, "rows sites"]:
    """The digits of each string as written. Lost leading zeros are restored if `width` is known."""
    lengths = np.fromiter(map(len, strings), int, len(strings))
    longest = int(lengths.max())
    check_sites(width or longest)
    if width is not None and longest > width:
        raise ValueError(f"{where(int(lengths.argmax()))}: {longest} bits where {width} are expected")
    zeros_kept = any(string[0] == "0" and len(string) > 1 for string in strings)
    if lengths.min() < (width or longest):
        usual = width or int(np.bincount(lengths).argmax() if zeros_kept else longest)
        odd = int(np.flatnonzero(lengths != usual)[0])
        found = f"{where(odd)}: the bit string {strings[odd][:40]!r} has {lengths[odd]} bits where {usual} are expected"
        if zeros_kept:
            raise ValueError(f"{found}; every shot must cover the same sites")
        if width is None:
            raise ValueError(
                f"{found}. None starts with 0, so a spreadsheet probably removed the leading zeros; to restore them, "
                f"give the number of sites with {ask('width', longest)}"
            )
    if not zeros_kept:
        tails = [string[_SPREADSHEET_DIGITS:] for string in strings if len(string) > _SPREADSHEET_DIGITS]
        if len(tails) > 3 and sum(map(len, tails)) >= 12 and not any(tail.strip("0") for tail in tails):
            raise ValueError(
                f"every bit after the {_SPREADSHEET_DIGITS}th is 0, so a spreadsheet probably rounded the bit strings "
                "as numbers; export the original again with that column as text"
            )
    width = width or longest
    digits = "".join(string.rjust(width, "0") for string in strings).encode("latin-1")
    return (np.frombuffer(digits, np.uint8).reshape(-1, width) - ord("0")).view(np.int8)


def basis_matrix(words: Sequence[str], sites: int, where: Callable[[int], str]) -> UInt8[np.ndarray, "rows sites"]:
    """Basis codes from words of one lower-case letter, or of one a site."""
    for index, word in enumerate(words):
        if len(word) not in (1, sites):
            raise ValueError(f"{where(index)}: the basis {word[:40]!r} has {len(word)} letters for {sites} sites")
    letters = "".join(word * (sites // len(word)) for word in words).encode()
    return np.frombuffer(letters.translate(_BASIS_CODES), np.uint8).reshape(-1, sites)


def bit_order(options: Options) -> str | None:
    """Where site 0 is in a bit string, if the options tell it."""
    if options.bit_order == "little":
        raise ValueError(
            f"bit_order little is for an array of packed bytes, with {ask('width', 'N')}; for anything else, pass "
            "site0-left or site0-right"
        )
    implied = dict.fromkeys(("cirq", "pennylane", "braket", "helios", "pulser"), "site0-left")
    implied |= dict.fromkeys(("qiskit", "quantinuum", "ionq"), "site0-right")
    return options.bit_order or implied.get(options.format or "")


def unknown_bit_order(maybe_decimal: bool = False) -> ValueError:
    ionq = f". If they are IonQ's decimal numbers, pass {ask('format', 'ionq')} and {ask('width', 'N')} instead"
    return ValueError(
        "it does not say which end of a bit string is site 0; pass "
        f"{ask('bit_order', 'site0-left', 'site0-right')}. Qiskit and Quantinuum's H-series put it on the right, and "
        "Helios on the left" + ionq * maybe_decimal
    )


def check_registers(strings: Sequence[str], shots: float, options: Options) -> None:
    """Qiskit puts a space between registers. One that is never written, as after `measure_all`, holds no sites."""
    told = options.width or options.sites or options.site_order
    if told or shots < _SHOTS_TO_DOUBT or bit_order(options) != "site0-right" or " " not in strings[0].strip():
        return
    start, found = 0, [string.split()[::-1] for string in strings]
    width = sum(map(len, found[0]))
    for register in zip(*found, strict=False):
        stop = start + len(register[0])
        if stop - start > 1 and set("".join(register)) == {"0"}:
            rest = (
                f"--site-range {stop}:" if start == 0 else f"--site-range :{start}" if stop == width else "--site-order"
            )
            raise ValueError(
                f"its register of the bits {start} to {stop - 1} is always 0, like the one that measure_all leaves "
                f"unused; to leave it out pass {rest}, or if these bits are sites too, {ask('width', width)}"
            )
        start = stop


def order_notes(outcomes: Int8[np.ndarray, "rows sites"], roles: set[str], options: Options) -> list[str]:
    """Bit strings start with site 0, but counts with nothing beside them are as likely to be Qiskit's."""
    if bit_order(options) or "basis" in roles or (outcomes == outcomes[:, ::-1]).all():
        return []
    if "count" in roles and not roles & {"label", "param"}:
        raise unknown_bit_order()
    fix = ask("bit_order", "site0-left", "site0-right")
    return [f"bit strings were read with site 0 on the left; to confirm or change that, pass {fix}."]


def check_column_order(options: Options) -> None:
    """Formats whose conventions a bare matrix may or may not follow."""
    bit_order(options)
    if options.format in ("qiskit", "quantinuum") and options.bit_order is None:
        fix = ask("bit_order", "site0-left", "site0-right")
        raise ValueError(f"{options.format.title()}'s bits can be turned into columns in either order; pass {fix}")
    if options.format in ("braket", "bloqade"):
        raise ValueError(
            f"it is a plain table, not a {options.format} result; leave format out, and if 1 is the ground state, pass "
            "--invert (manifest: invert = true)"
        )
