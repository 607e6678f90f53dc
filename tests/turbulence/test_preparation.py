import numpy as np
import pytest

from mvem_dash.errors import InputError
from mvem_dash.turbulence.preparation import Preparation, prepare
from tests.records.made import calm, value_record, velocity_record


def counts(prepared):
    return {entry.rule: entry.removed for entry in prepared.ledger if entry.removed}


def notices(prepared):
    return {notice.code: notice.message for notice in prepared.series.warnings}


def test_energy_is_half_the_squared_fluctuation_whatever_the_axes():
    velocity = calm(2000) + np.array([[4], [1], [0]])
    expected = 0.5 * np.sum((velocity - velocity.mean(axis=1, keepdims=True)) ** 2, axis=0)
    rotation, _ = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))
    for axes in (velocity, rotation @ velocity):
        series = prepare(velocity_record(*axes), Preparation(vertical_limit=0)).series
        np.testing.assert_allclose(series.x, expected, rtol=1e-9)
    assert (series.kind, series.unit, series.warnings) == ("energy", "m²/s²", ())


def test_the_ledger_counts_each_row_under_the_first_rule_that_removes_it():
    u, v, w = calm(1000)
    quality = {
        "flagged": np.zeros(1000, bool),
        "correlation": np.full(1000, 70.0),
        "snr": np.full(1000, 15.0),
    }
    u[10] = np.nan
    quality["flagged"][[10, 20]] = True
    quality["correlation"][[20, 30, 31]] = 69
    quality["snr"][[31, 40]] = 14
    v[[40, 50]] = -31
    w[[50, 60]] = 5.1
    u[70] = 9
    record = velocity_record(u, v, w, quality=quality)
    prepared = prepare(record)
    assert {rule: prepared.removed(rule).tolist() for rule in counts(prepared)} == {
        "missing": [10],
        "flags": [20],
        "correlation": [30, 31],
        "snr": [40],
        "horizontal_limit": [50],
        "vertical_limit": [60],
        "spikes": [70],
    }
    assert len(prepared.series) == 1000 - sum(counts(prepared).values()) == 992
    assert "removed 1 of 1,000" in notices(prepared)["removed_spikes"]
    assert np.isnan(record.data[0][10]) and record.data[0][70] == 9

    off = dict.fromkeys(["min_correlation", "min_snr", "horizontal_limit", "vertical_limit"], 0)
    lenient = Preparation(use_flags=False, despike="none", **off)
    assert counts(prepare(record, lenient)) == {"missing": 1}


def test_three_samples_are_a_spike_and_four_a_gust_unless_judged_by_the_median():
    u, v, w = calm(18000)
    u[1000:1003] = u[9000:9004] = 8
    record = velocity_record(u, v, w)
    assert prepare(record).removed("spikes").tolist() == [1000, 1001, 1002]
    assert counts(prepare(record, Preparation(spike_run=4))) == {"spikes": 7}
    assert counts(prepare(record, Preparation(despike="mad"))) == {"spikes": 7}


def test_the_thresholds_are_in_standard_deviations_and_w_has_its_own():
    u, v, w = calm(18000)
    deviation = 1 / np.sqrt(3)
    u[[100, 200]] = 3.3 * deviation, -3.7 * deviation
    w[[300, 400]] = 4.7 * deviation, 5.3 * deviation
    assert prepare(velocity_record(u, v, w)).removed("spikes").tolist() == [200, 400]
    robust = 0.5 / 0.6745
    u[[100, 200]] = 6.7 * robust, -7.3 * robust
    by_median = prepare(velocity_record(u, v, w), Preparation(despike="mad"))
    assert by_median.removed("spikes").tolist() == [200]


def test_a_huge_spike_hides_no_smaller_one_and_makes_no_false_one():
    (u,) = calm(6000, 1)
    u[[500, 520]] = 1e30, 5
    prepared = prepare(velocity_record(u), Preparation(horizontal_limit=0))
    assert prepared.removed("spikes").tolist() == [500, 520]


def test_spikes_are_judged_by_the_spread_nearby():
    (u,) = calm(12000, 1) * np.repeat([10, 0.1], 6000)
    u[11000] = 1
    assert prepare(velocity_record(u)).removed("spikes").tolist() == [11000]


def test_linear_and_running_means_agree_with_plain_formulas():
    t = np.arange(600) / 10
    u = calm(600, 1)[0] + 0.1 * t
    u[100:130] = np.nan
    record, kept = velocity_record(u), np.flatnonzero(np.isfinite(u))
    line = np.polyval(np.polyfit(t[kept], u[kept], 1), t[kept])
    linear = prepare(record, Preparation(mean_removal="linear")).series
    np.testing.assert_allclose(linear.x, 0.5 * (u[kept] - line) ** 2, atol=1e-12)
    means = [np.nanmean(u[max(i - 25, 0) : i + 26]) for i in kept]
    running = prepare(record, Preparation(mean_removal="running", running_time=5)).series
    np.testing.assert_allclose(running.x, 0.5 * (u[kept] - means) ** 2, atol=1e-12)


@pytest.mark.parametrize("pause", [0, 600])
def test_each_period_or_burst_has_its_own_mean(pause):
    rows = 200 if pause else 1800
    noise = calm(2 * rows, 1)[0].reshape(2, rows)
    t = np.arange(2 * rows) + np.repeat([0, pause], rows)
    series = prepare(velocity_record((noise + np.array([[0], [9]])).ravel(), t=t)).series
    expected = 0.5 * (noise - noise.mean(axis=1, keepdims=True)).ravel() ** 2
    np.testing.assert_allclose(series.x, expected, atol=1e-12)


@pytest.mark.parametrize(("components", "factor"), [(1, 3), (2, 1.5), (3, 1)])
def test_isotropy_is_offered_and_scales_the_energy_only_when_chosen(components, factor):
    record = velocity_record(*calm(500, components))
    measured, assumed = prepare(record), prepare(record, Preparation(isotropy=True))
    np.testing.assert_allclose(assumed.series.x, factor * measured.series.x)
    if components < 3:
        assert f"by {factor}," in notices(measured)["partial_energy"]
        assert "`isotropy`" in notices(measured)["partial_energy"]
    assert ("isotropy_assumed" in notices(assumed)) == (components < 3)


def test_a_time_range_is_prepared_as_if_it_were_the_whole_record():
    velocity = calm(1000) + np.linspace(0, 2, 1000)
    velocity[0, 250] = 40
    ranged = prepare(velocity_record(*velocity), Preparation(begin=20, end=49.9))
    alone = prepare(velocity_record(*velocity[:, 200:500]))
    np.testing.assert_array_equal(ranged.series.x, alone.series.x)
    assert ranged.series.t[[0, -1]].tolist() == [20, 49.9]
    assert ranged.removed("horizontal_limit").tolist() == [250]


def test_values_pass_unchanged_unless_limits_are_asked_for():
    x = np.r_[np.ones(200), 1e4, 2.0, 0.01]
    np.testing.assert_array_equal(prepare(value_record(x)).series.x, x)
    limited = prepare(value_record(x), Preparation(min_value=0.1, max_value=2))
    assert counts(limited) == {"min_value": 1, "max_value": 1}


def test_a_few_values_that_are_not_positive_are_left_out_and_explained():
    x = np.linspace(1, 2, 100)
    x[[5, 50]] = 0, -1
    prepared = prepare(value_record(x))
    assert counts(prepared) == {"not_positive": 2}
    assert "2 of 100 values are zero or negative" in notices(prepared)["not_positive"]


def test_losing_over_a_tenth_of_the_rows_is_warned_of():
    (u,) = calm(1000, 1)
    u[:100] = np.nan
    assert "much_missing" not in notices(prepare(velocity_record(u)))
    u[100] = np.nan
    assert "10.1%" in notices(prepare(velocity_record(u)))["much_missing"]


def test_a_stuck_component_is_named():
    u, v, _ = calm(300)
    prepared = prepare(velocity_record(u, v, np.full(300, 0.1)))
    assert "velocity w is constant" in notices(prepared)["stuck_component"]


@pytest.mark.parametrize(
    ("record", "preparation", "words"),
    [
        (value_record(calm(100, 1)[0]), {}, "zero or negative.*`velocity`"),
        (
            velocity_record(*calm(100) + 45),
            {"horizontal_limit": 30},
            "±30 m/s.*`horizontal_limit`.*`units`",
        ),
        (velocity_record(*np.full((3, 100), 0.1)), {}, "constant.*stuck"),
        (velocity_record(*calm(100)), {"begin": 50}, "from 0 to 9.9.*`begin`"),
        (velocity_record(*calm(100)), {"begin": 9.9}, "1 of 1 rows"),
        (velocity_record(*calm(100), rate=1 / 1800), {}, "fast samples.*`value`"),
        (
            velocity_record(*calm(100)),
            {"mean_removal": "running", "running_time": 0.1},
            "`running_time`",
        ),
    ],
)
def test_a_record_that_leaves_nothing_to_fit_gets_its_cause_and_remedy(record, preparation, words):
    with pytest.raises(InputError, match=words):
        prepare(record, Preparation(**preparation))


@pytest.mark.parametrize(
    "bad",
    [
        {"begin": 2, "end": 1},
        {"despike": "all"},
        {"spike_run": 1.5},
        {"min_correlation": 101},
        {"horizontal_limit": None},
        {"period": float("nan")},
        {"isotropy": "no"},
    ],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(InputError) as refusal:
        Preparation(**bad)
    assert refusal.value.setting == next(iter(bad))
