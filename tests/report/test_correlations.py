import json

import numpy as np
import pytest

from support.reports import FIXTURES, Page


@pytest.fixture
def found():
    return json.loads((FIXTURES / "discover_v1.json").read_text())


def figure(results, name):
    return Page(results).files[f"figures/{name}.svg"].decode()


@pytest.mark.parametrize(("shape", "order"), [((1, 25), "antiferromagnet"), ((25, 1), "period"), ((25, 25), "stripes")])
def test_each_phase_has_its_structure_factor_in_the_bases_that_measured_it(found, shape, order):
    places = [("first", "z"), ("first", "x"), ("second", "z")]
    found["structure_factors"] = [{"phase": p, "setting": s, "values": np.ones(shape).tolist()} for p, s in places]
    assert order in Page(found).text
    drawn = figure(found, "structure-factor")
    assert drawn.count("<image") == 3 * (min(shape) > 1)


def test_the_correlation_length_is_drawn_where_the_results_have_one(found):
    assert "figures/correlation-length.svg" not in Page(found).files
    curve = {"setting": "z", "params": [0.5, 1], "lengths": [12, 3], "low": [12, 2], "high": [12, 4], "longest": 12}
    assert "figures/correlation-length.svg" in Page(found | {"correlation_lengths": [curve]}).files


def test_the_growth_is_drawn_only_if_a_verdict_cites_it(found):
    assert "growth with the window" in Page(found).text
    found["transitions"][0]["evidence"] = "The sites have long-range order below it and none beyond."
    assert "growth with the window" not in Page(found).text
