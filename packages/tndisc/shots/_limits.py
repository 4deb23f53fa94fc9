"""Limits on what is read. All lie far above real use, so that a wrong or damaged file is refused quickly."""

MAX_SITES = 10_000
MAX_SHOTS = 10**15  # sums of counts stay exact in 64-bit floats
MAX_CELLS = 10**9  # rows x sites held in memory, after equal rows are merged
MAX_TABLE_BYTES = 8 * 2**30  # text and .npy, which are streamed
MAX_LOADED_BYTES = 2**29  # what is loaded whole or unpacked: JSON, arrays in containers, and archives
MAX_MEMBERS = 10_000
MAX_ARCHIVE_DEPTH = 3
MAX_SHEET_CELLS = 2 * 10**7
MAX_MANIFEST_BYTES = 2**22
MAX_LINE_CHARACTERS = 2**26
MAX_LABEL_CHARACTERS = 200
MAX_NESTING = 100

MERGE_ABOVE_ROWS = 100_000
MAX_ORDERED_ROWS = 2**20  # held in file order, to look for serial correlation before merging


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(f"it holds {size / 2**20:,.0f} MiB and the limit is {limit // 2**20:,} MiB; split it up")


def check_unpacked(size: int, advice: str = "split it up") -> None:
    if size > MAX_LOADED_BYTES:
        raise ValueError(f"it unpacks to more than the limit of {MAX_LOADED_BYTES // 2**20:,} MiB; {advice}")


def check_sites(sites: int) -> None:
    if sites > MAX_SITES:
        raise ValueError(
            f"a shot has {sites:,} sites and the limit is {MAX_SITES:,}; if each row is a site, pass "
            '--layout sites-in-rows (manifest: layout = "sites-in-rows")'
        )
