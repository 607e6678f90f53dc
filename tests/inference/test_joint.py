"""Newton's search for θ and c gives up early only where it would have failed."""

import pytest

from mvem_dash import fit, read_record
from mvem_dash.inference.finding_c import joint


@pytest.mark.parametrize(
    ("ratio", "rtol", "hopeless"),
    [
        (-0.8, 1e-6, False),  # 0.8¹⁰⁰ is 2e-10
        (-0.9, 1e-6, True),  # 0.9¹⁰⁰ is 3e-5
        (-0.9, 1e-2, False),
        (-1.0, 1e-2, True),
        (-1.5, 1e-2, True),
        (0.99, 1e-6, False),  # a search that keeps its direction may yet arrive
    ],
)
def test_a_search_is_given_up_if_it_oscillates_beyond_its_last_round(ratio, rtol, hopeless):
    moves = [[ratio**k, ratio**k / 2] for k in range(20)]
    assert joint._oscillates(moves, rtol) == hopeless


@pytest.mark.parametrize(("file", "searches"), [("foam_bfs_U", 1), ("bachant_test.vno", 2)])
def test_a_real_record_on_which_it_oscillates_is_refused_after_20_rounds(
    shared, monkeypatch, file, searches
):
    rounds, equations = [], joint._Equations
    monkeypatch.setattr(joint, "_Equations", lambda *at: rounds.append(at) or equations(*at))
    result = fit(read_record(shared / "instruments" / file))
    assert result.theta is None
    assert "no_relaxation" in [warning.code for warning in result.warnings]
    assert len(rounds) == 20 * searches
