"""Joining what the lines of a grid show. The lines' own search is replaced by answers that each test chooses."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from tndisc import phases
from tndisc.phases._diagrams import regions
from tndisc.phases._diagrams.lines import Searched, line_significance, long_lines


def find(drawing, monkeypatch, *, shows=lambda axis, number: True, extra=(), verdict="transition"):
    """The regions of a map of letters, whose lines show each change of letter. `extra` has (axis, line, step)."""
    cells = {(x, y): c for y, row in enumerate(drawing.split()) for x, c in enumerate(row) if c != "."}
    plane, _ = phases.Plane.of("xy", np.array(list(cells), float), {})
    letters = np.array([cells[tuple(point)] for point in plane.points])
    chance = np.array([{"A": 0.1, "B": 0.5, "C": 0.9}[letter] for letter in letters])
    chance += np.random.default_rng(0).normal(0, 0.01, len(chance))
    numbers, exact = np.arange(len(chance), dtype=float), np.full(len(chance), np.inf)
    patterns = phases.Patterns("z", numbers, np.column_stack([chance, 1 - chance])[None], exact, np.inf, exact)

    def searched(line):
        number, params = plane.points[line.points[0], 1 - line.axis], line.params
        steps = np.flatnonzero(letters[line.points[1:]] != letters[line.points[:-1]]).tolist()
        steps = [step for step in steps if shows(line.axis, number) and 0 < step < len(params) - 2]
        steps = sorted(steps + [step for *own, step in extra if own == [line.axis, number]])
        found = [phases.Boundary(params[s : s + 2].mean(), *params[s : s + 2], verdict, "", (), ()) for s in steps]
        named = [phases.Phase("A-order", part[0], part[-1]) for part in np.split(params, np.array(steps, int) + 1)]
        return Searched(line, phases.Findings(tuple(found), (), (), ()), tuple(named))

    monkeypatch.setattr(regions, "search_lines", lambda *_: [searched(line) for line in long_lines(plane)])
    found = phases.find_regions(plane, [patterns])
    return found, len(set(zip(letters, found.nearest, strict=True))) == len(set(letters)) == len(found.labels)


SLOPE = "AAAAAABB AAAAABBB AAAAABBB AAAABBBB AAAABBBB AAABBBBB AAABBBBB AABBBBBB"


def test_lines_that_miss_a_transition_leave_no_leak(monkeypatch):
    found, right = find(SLOPE, monkeypatch, shows=lambda axis, number: axis == 0 and number in (1, 6))
    assert right
    assert [(border.verdict, len(border.crossings)) for border in found.borders] == [("transition", 2)]


@pytest.mark.parametrize(("lines", "count"), [((1, 6), 1), (range(1, 6), 2)])
def test_a_crossover_needs_most_lines(monkeypatch, lines, count):
    found, _ = find(SLOPE, monkeypatch, shows=lambda axis, number: axis == 0 and number in lines, verdict="change")
    assert len(found.labels) == count
    assert {border.verdict for border in found.borders} <= {"change"}


@pytest.mark.parametrize("stray", list(product((0, 1), (0, 3, 7), (1, 3, 5))))
def test_one_line_makes_no_phase_and_is_reported(monkeypatch, stray):
    found, right = find("AAAAAAAA " * 8, monkeypatch, extra=[stray])
    assert right
    assert None not in found.phases
    assert "A single line shows a transition" in found.warnings[0]


def test_a_phase_that_reaches_around_another_is_one(monkeypatch):
    assert find("AAABBAAA " * 6 + "AAAAAAAA " * 2, monkeypatch)[1]


def test_phases_that_touch_at_a_multicritical_point_stay_apart(monkeypatch):
    drawing = "AAAAACCCCC AAAABBCCCC AAAABBCCCC AAABBBBCCC AAABBBBCCC AABBBBBBCC"
    found, right = find(drawing, monkeypatch, shows=lambda axis, number: (axis, number) != (0, 0))
    assert right
    assert [border.verdict for border in found.borders] == ["transition", "change", "transition"]


def test_lines_that_place_one_boundary_differently_make_no_phase_of_the_gap(monkeypatch):
    sides = [(0, line, 3 + line % 2) for line in range(8)]
    found, _ = find("AAAABCCCC " * 8, monkeypatch, shows=lambda axis, number: False, extra=[*sides, (1, 4, 3)])
    assert len(found.labels) == 2


def test_a_narrow_phase_whose_two_sides_the_lines_show_is_kept(monkeypatch):
    assert find("AAAABCCCC " * 8, monkeypatch)[1]


def test_holes_are_bridged(monkeypatch):
    assert find("AA.AAABB AAAA.BBB A.AAA.BB AAAABB.B ....BBBB AAAB.BBB AA.BBBB. AABBB.BB", monkeypatch)[1]


def test_two_sweeps_are_joined_with_a_warning(monkeypatch):
    found, right = find("AAAAABBB AAABBBBB", monkeypatch)
    assert right
    assert "only those along x" in found.warnings[0]


def test_values_that_differ_by_rounding_are_one_line():
    plane, point = phases.Plane.of("xy", np.array([[0.1 + 0.2, 1], [0.3, 1], [0.3, 2]]), {})
    assert (plane.points.tolist(), point.tolist()) == ([[0.3, 1], [0.3, 2]], [0, 0, 1])


@pytest.mark.parametrize("lines", [20, 42, 200])
def test_noise_raises_two_lines_with_the_chance_that_was_asked_for(lines):
    assert binom.sf(1, lines, line_significance(0.01, lines)) == pytest.approx(0.01)
