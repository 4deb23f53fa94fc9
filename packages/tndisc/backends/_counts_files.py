"""The files in which a user hands `offline` its counts."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Int

_MOST_SHOTS = 10**15
_EXAMPLE = '{"0": 48, "1": 52}'


def read_counts(folder: Path, label_bits: dict[str, int]) -> dict[str, Int[np.ndarray, " labels"]]:
    """The counts that are there. One error names the files that cannot be read."""
    counts, faults = {}, []
    for id, bits in label_bits.items():
        if (path := folder / "counts" / f"{id}.json").exists():
            try:
                counts[id] = _read_one(path, bits)
            except ValueError as error:
                faults.append(f"{path} {error}")
    if faults:
        more = f"; and {len(faults) - 3} more" if len(faults) > 3 else ""
        raise ValueError(f"{'; '.join(faults[:3])}{more}. Correct this and run the same command again.")
    return counts


def _read_one(path: Path, bits: int) -> Int[np.ndarray, " labels"]:
    """Keys are the bits of the register `label`, bit 0 last, or its value in hexadecimal, as in Qiskit."""
    try:  # Given bytes, `json` knows UTF-16 and byte order marks. Pairs in place of a dictionary show repeated keys.
        pairs: Any = json.loads(path.read_bytes(), object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not JSON ({error}), and should hold counts such as {_EXAMPLE}") from None
    if not isinstance(pairs, tuple):
        raise ValueError(f"should hold one object of counts, such as {_EXAMPLE}")
    labels = {key: value for value in range(2**bits) for key in (f"{value:0{bits}b}", hex(value))}
    counts, seen = np.zeros(2**bits, dtype=np.int64), set()
    for key, count in pairs:
        if (label := labels.get(key.strip())) is None:
            raise ValueError(
                f"has the key {key[:40]!r}, but this circuit measures {bits} bit(s): count only the register `label`, "
                f"under keys from {'0' * bits!r} to {'1' * bits!r}"
            )
        if label in seen:
            raise ValueError(f"has the outcome {key!r} twice")
        if type(count) not in (int, float) or not 0 <= count <= _MOST_SHOTS or count != int(count):
            raise ValueError(f"has {count!r:.40} for {key!r}: counts are whole numbers of shots, not probabilities")
        counts[label] = count
        seen.add(label)
    if not counts.any():
        raise ValueError("holds no shots")
    return counts
