"""What each column of a table is: from the options, then from its name, then from what it holds."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from string import ascii_lowercase

from tndisc.lattice import Lattice

from .. import _cells
from .._options import ROLES, Options, ask, ask_column
from ._counts import are_numbers
from ._strings import known_width

SITE_PREFIXES = frozenset({"s", "site", "q", "qubit", "spin", "atom", "ion", "bit", "wire"})
SHOT_PREFIXES = frozenset({"shot", "snapshot", "sample", "repetition", "rep"})
_NAMES = {
    "label": ("label", "labels", "class"),
    "param": ("param", "params", "parameter"),
    "basis": ("basis", "bases"),
    "count": ("count", "counts", "occurrences", "numoccurrences"),
    "bits": ("bits", "bitstring", "bitstrings", "outcome", "outcomes"),
}
_ROLE_OF_NAME = {name: role for role, names in _NAMES.items() for name in names}
_ROW_NUMBERS = frozenset({"index", "idx", "id", "row", "shot", "shotid", "shotindex", "repetition", "unnamed:0"})
_NUMBERED = re.compile(r"([^\W\d_]*(?:[ _][^\W\d_]+)*)[ _.-]*[\[(]?(\d{1,9})[\])]?")
_PLACED = re.compile(r"([^\W\d_]+|(?=\())[ _]?[\[(]?(\d{1,5})(?:[_ ]|, ?|\]\[)(\d{1,5})[\])]?")
_OF_ANNEALERS = ("energy", "chainbreakfraction")  # in dimod's tables
STATED = ("levels", "diagonal", "param_name")  # columns of the shot CSV that say one thing of the whole table


@dataclass(frozen=True)
class Columns:
    """The indices of the columns in each role; sites and bases are in site order.

    Attributes:
        bare: Nothing marks the columns as sites, so they might be shots.
        own: The header is that of the shot CSV, whose outcomes are bits.
        param_names: The name of each column of params.
        packed: The column of bits holds one decimal number a shot.
        lattice: Where the sites' names give their rows and columns.
    """

    roles: dict[str, list[int]]
    bare: bool
    own: bool
    notes: list[str]
    param_names: list[str]
    packed: bool
    lattice: Lattice | None


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", _cells.plain(name))


def named_role(name: str) -> str | None:
    return "param" if name.lower().startswith("param:") else _ROLE_OF_NAME.get(_key(name))


def stated_name(title: str) -> str | None:
    """Which of `STATED` a column is."""
    return next((name for name in STATED if _key(name) == _key(title)), None)


def is_annealer_header(titles: list[str]) -> bool:
    return "numoccurrences" in map(_key, titles[:10] + titles[-10:])


def param_name(title: str) -> str:
    """The name of the parameter in a column or array of this title: "h" for `h` and `param:h`, or else "param"."""
    name = title[len("param:") :] if title.lower().startswith("param:") else "" if named_role(title) else title
    return name.strip() or "param"


def placed(name: str) -> tuple[int, int] | None:
    """The row and column of a site named `s2_3`, `q(2, 3)` or `site[2][3]`."""
    found = _PLACED.fullmatch(_cells.plain(name)) if len(name) < 60 else None
    return (int(found[2]), int(found[3])) if found and (found[1] in SITE_PREFIXES or not found[1]) else None


def names_a_site(name: str) -> bool:
    return bool(placed(name) or ((found := numbered(name)) and found[0] in SITE_PREFIXES))


def is_known(name: str) -> bool:
    """Whether a column's name alone tells something of what it holds."""
    found = numbered(name)
    return bool(named_role(name) or (found and found[0]) or placed(name) or _key(name) in _ROW_NUMBERS)


def numbered(name: str) -> tuple[str, int] | None:
    """("site", 3) for `Site 3`, `site_3` or `site[3]`."""
    found = _NUMBERED.fullmatch(_cells.plain(name)) if len(name) < 60 else None
    return (found[1], int(found[2])) if found else None


def assign_roles(names: list[str] | None, samples: list[list[str]], options: Options) -> Columns:
    """`samples` holds some cells of each column."""
    titles = names or [""] * len(samples)
    kinds = [_kind(sample, options) for sample in samples]
    if options.levels or options.level_map:  # so that a site whose outcomes are mostly too high is told that
        for index, title in enumerate(titles):
            if kinds[index] == "number" and (not title or numbered(title)) and max(map(len, samples[index])) == 1:
                kinds[index] = "site"
    roles = _given_roles(titles, options)
    given = set(roles.values())
    for index, title in enumerate(titles):
        if role := named_role(title):
            roles.setdefault(index, "ignore" if role in given else role)
        elif _key(title) in _OF_ANNEALERS and is_annealer_header(titles):
            roles.setdefault(index, "ignore")
        elif (stated := stated_name(title)) or (placed(title) and options.columns.get("*") != "site"):
            roles.setdefault(index, stated or "site")
    roles |= _numbered_roles(titles, kinds, roles)
    if "*" in options.columns:
        roles = dict.fromkeys(range(len(titles)), options.columns["*"]) | roles
    if known_width(options) and not {"site", "bits"} & set(roles.values()):
        roles |= _packed_column(titles, samples, roles)
    notes = _roles_by_content(titles, kinds, roles, has_header=names is not None)
    if (
        names is None
        and _ends_in_counts(kinds, samples, options)
        and len(titles) - 1 not in _given_roles(titles, options)
    ):
        roles[len(titles) - 1] = "count"
    if (unknown := next((index for index in range(len(titles)) if index not in roles), None)) is not None:
        name, column = _describe(titles, unknown)
        raise ValueError(
            f"cannot tell what {column} is (it holds {max(samples[unknown][:20], key=len)[:40]!r}); pass "
            f"{ask_column(name)}, where ROLE is one of {', '.join(ROLES)}. The name * stands for all unknown columns"
            + f". For shots packed in whole numbers, pass {ask('width', 'N')}"
            * _may_be_packed(roles, options)
        )

    indices = {role: sorted(index for index in roles if roles[index] == role) for role in (*ROLES, *STATED)}
    _check(indices, titles)
    notes += _put_in_site_order(indices, titles)
    lattice = _put_on_lattice(indices, titles) if options.columns.get("*") != "site" else None
    several = len(indices["param"]) > 1
    prefixes = {found[0] if (found := numbered(titles[index])) else None for index in indices["site"]}
    others = any(indices[role] for role in ("bits", "basis", "count", "label", "param"))
    return Columns(
        indices,
        bare=not others and (names is None or not (prefixes & SITE_PREFIXES or None in prefixes)),
        own=(prefixes == {"s"} or bool(lattice)) and bool(indices["basis"]),
        notes=notes,
        param_names=[param_name(titles[i] or f"column{i + 1}" * several) for i in indices["param"]],
        packed=any(are_numbers(_without_points(samples[i]), options) for i in indices["bits"]),
        lattice=lattice,
    )


def _may_be_packed(roles: dict[int, str], options: Options) -> bool:
    return not (options.width or {"site", "bits"} & set(roles.values()))


def _describe(titles: list[str], index: int) -> tuple[str, str]:
    """How an option names the column, and how a message does."""
    name = titles[index] or str(index + 1)
    return name, f"column {name!r}" if titles[index] else f"column {name}"


def _roles_by_content(titles: list[str], kinds: list[str], roles: dict[int, str], *, has_header: bool) -> list[str]:
    """Add to `roles` the columns whose content leaves no doubt, and return notes on those ignored."""
    notes = []
    keys = {index: _key(title) for index, title in enumerate(titles) if index not in roles}
    has_outcomes = bool({"site", "bits"} & set(roles.values()))
    sites = [index for index in keys if kinds[index] == "site" and keys[index] not in _ROW_NUMBERS]
    sites = [index for index in sites if keys[index] or not has_header]
    # A 0/1 column with a name of its own may be a class or a flag; a, b, c are sites.
    if has_outcomes or (len(sites) > 1 and "".join(keys[index] for index in sites) not in ascii_lowercase):
        sites = []
    roles |= dict.fromkeys(sites, "site")
    for index in sorted(keys.keys() - sites):
        key, kind = keys[index], kinds[index]
        if kind == "empty" and sites and sites[0] < index < sites[-1]:
            continue  # perhaps a site that was always lost
        if kind == "bits" and not has_outcomes:
            roles[index] = "bits"
        elif kind == "empty" or key in _ROW_NUMBERS or (index == 0 and (kind == "running" or (has_header and not key))):
            roles[index] = "ignore"
        elif kind == "basis" and (not key or re.search("basis|pauli|setting|axis", key)):
            roles[index] = "basis"
        elif kind == "text" and key == "phase" and "label" not in roles.values():
            roles[index] = "label"
        elif kind == "text" and key:
            roles[index] = "ignore"
            name, column = _describe(titles, index)
            notes.append(f"{column} was ignored; if it holds the classes, pass {ask_column(name, 'label')}.")
    return notes


def _packed_column(titles: list[str], samples: list[list[str]], roles: dict[int, str]) -> dict[int, str]:
    """The only column without a role that holds whole numbers, if some are above 1: it has one number a shot."""
    free = [index for index, title in enumerate(titles) if index not in roles and _key(title) not in _ROW_NUMBERS]
    cells = {index: _without_points(samples[index]) for index in free if titles[index] or not any(titles)}
    whole = [index for index in cells if all(map(str.isdecimal, cells[index]))]
    return {whole[0]: "bits"} if len(whole) == 1 and "".join(cells[whole[0]]).strip("01") else {}


def _without_points(cells: list[str]) -> list[str]:
    """Whole numbers that passed through a column of floats."""
    return [cell.removesuffix(".0") for cell in cells if cell]


def _ends_in_counts(kinds: list[str], samples: list[list[str]], options: Options) -> bool:
    """A histogram without a header: each outcome once, then a number that is no bit string."""
    if kinds[:-1] not in (["bits"], ["basis", "bits"]):
        return False
    numbers = [_cells.number(cell) for cell in samples[-1]]
    if not all(n is not None and n >= 0 and (n.is_integer() or options.total_shots) for n in numbers):
        return False
    outcomes = list(zip(*samples[:-1], strict=True))
    return len(set(outcomes)) == len(outcomes) and any(count.strip("01") for count in samples[-1])


def _kind(cells: list[str], options: Options) -> str:
    """What most cells are, so that a few damaged ones are reported by line later."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return "empty"

    def mostly(parse: Callable[[str], object]) -> bool:
        verdicts = {cell: parse(cell) is not None for cell in set(filled)}
        return 2 * sum(map(verdicts.__getitem__, filled)) >= len(filled)

    if len(filled) > 4 and filled in [[str(n + start) for n in range(len(filled))] for start in (0, 1)]:
        return "running"
    strings = [cell for cell in set(filled) if _cells.bit_string(cell, options)]
    if any(_cells.outcome(cell, options) is None for cell in strings):
        if mostly(lambda cell: _cells.bit_string(cell, options)):
            return "bits"
    elif mostly(lambda cell: _cells.outcome(cell, options)):
        return "site"
    if mostly(lambda cell: re.fullmatch(r"1([.,][01]+)?e\+?(09|[1-9]\d)", _cells.plain(cell))):
        return "bits"  # ruined by a spreadsheet, as the error will say
    if mostly(_cells.basis_letters):
        return "basis"
    return "number" if mostly(_cells.number) else "text"


def _given_roles(titles: list[str], options: Options) -> dict[int, str]:
    """Options name a column by its title, by the stem of numbered titles, or by its position from 1."""
    roles: dict[int, str] = {}
    for name, role in options.roles.items():
        if name == "*":
            continue
        matches = [index for index, title in enumerate(titles) if title and _key(title) == _key(name)]
        matches = matches or [i for i, title in enumerate(titles) if (n := numbered(title)) and n[0] == name.lower()]
        if not matches and name.isdecimal() and 1 <= int(name) <= len(titles):
            matches = [int(name) - 1]
        if not matches:
            known = ", ".join(filter(None, titles[:12])) or f"numbered 1 to {len(titles)}"
            raise ValueError(f"it has no column {name!r}; its columns are {known}")
        roles |= dict.fromkeys(matches, role)
    return roles


def _numbered_roles(titles: list[str], kinds: list[str], taken: dict[int, str]) -> dict[int, str]:
    families = defaultdict(list)
    for index, title in enumerate(titles):
        if index not in taken and (found := numbered(title)):
            families[found[0]].append(index)
    roles: dict[int, str] = {}
    stems = []
    for stem, members in families.items():
        if all(kinds[index] == "basis" for index in members):
            roles |= dict.fromkeys(members, "basis")
        elif stem in SITE_PREFIXES or (len(members) > 1 and any(kinds[index] == "site" for index in members)):
            roles |= dict.fromkeys(members, "site")
            stems.append(stem)
    if len(stems) > 1:
        raise ValueError(
            f"both the {stems[0]!r} and the {stems[1]!r} columns could be the sites; leave one set out with "
            + ask_column(stems[1], "ignore")
        )
    return roles


def _check(indices: dict[str, list[int]], titles: list[str]) -> None:
    if not indices["site"] and not indices["bits"]:
        raise ValueError("no column holds outcomes: name them s0, s1, ... or put bit strings in a column named bits")
    rivals = [indices[role] for role in ("bits", "count", "label", *STATED)]
    names = {index: param_name(titles[index]) for index in indices["param"] if titles[index]}
    rivals += [[index for index in names if names[index] == name] for name in set(names.values())]
    rivals.append(indices["site"][:1] + indices["bits"])
    if len(indices["basis"]) != len(indices["site"]):
        rivals.append(indices["basis"])
    for first, second, *_ in (found for found in rivals if len(found) > 1):
        name, column = _describe(titles, second)
        raise ValueError(
            f"{_describe(titles, first)[1]} and {column} seem to hold the same thing; say what one of them is with "
            f"{ask_column(name)}, where ROLE is one of {', '.join(ROLES)}"
        )


def _put_in_site_order(indices: dict[str, list[int]], titles: list[str]) -> list[str]:
    notes = []
    for role in ("site", "basis"):
        numbers = {index: found[1] for index in indices[role] if (found := numbered(titles[index]))}
        if len(numbers) < len(indices[role]) or not numbers:
            continue
        if len(set(numbers.values())) < len(numbers):
            raise ValueError(f"two {role} columns have the same number; each site needs its own")
        if role == "site" and max(numbers.values()) - min(numbers.values()) >= len(numbers):
            notes.append("the site numbers have gaps; the sites were taken as neighbours, in numeric order.")
        indices[role].sort(key=numbers.__getitem__)
    return notes


def _put_on_lattice(indices: dict[str, list[int]], titles: list[str]) -> Lattice | None:
    places = {index: place for index in indices["site"] if (place := placed(titles[index]))}
    if not places:
        return None
    lattice = Lattice(*(len(set(axis)) for axis in zip(*places.values(), strict=True)))
    if not lattice.sites == len(set(places.values())) == len(indices["site"]):
        raise ValueError(
            "its sites are named by row and column, but do not fill a rectangle once each; to take them from left to "
            "right, pass --column '*=site'"
        )
    order = sorted(range(len(places)), key=list(places.values()).__getitem__)
    for role in ("site", "basis"):
        if len(indices[role]) == len(order):
            indices[role] = [indices[role][at] for at in order]
    return lattice
