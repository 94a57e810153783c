import calibration
import interval_coverage
import numpy as np
import pytest
from scipy import stats
from studies import Counts, DrugUse

# Any change to the sampler draws the ranks anew, and should seldom fail these tests by chance.
LEVEL = 0.005


@pytest.mark.parametrize("study", [Counts(), DrugUse()], ids=lambda study: study.name)
def test_our_sampler_is_calibrated_and_biased_ones_are_not(study):
    found = calibration.calibrate(study, sets=24, seed=1)
    threshold = LEVEL / len(found.quantities)
    failing = {sampler for sampler in calibration.SAMPLERS if found.p_values(sampler).min() < threshold}
    assert found.not_converged == 0
    assert calibration.OURS not in failing
    assert {"Too narrow", "Ignores the data"} <= failing


def test_uniform_ranks_are_rejected_as_often_as_the_level_says(random):
    p_values = calibration.uniformity(random.integers(calibration.DRAWS + 1, size=(200, 1000)))
    assert np.mean(p_values < 0.05) == pytest.approx(0.05, abs=0.02)


def test_a_missing_tail_is_rejected(random):
    shares = np.minimum(random.random((200, 1)) / 0.93, 0.999)
    assert calibration.uniformity((shares * (calibration.DRAWS + 1)).astype(int))[0] < 0.003


def test_intervals_from_six_rows_cover_the_truth():
    design, sets = next(interval_coverage.designs()), 60
    hits, not_converged = interval_coverage.count_hits(design, sets, seed=1)
    assert not_converged == 0
    for interval in interval_coverage.intervals(design):
        assert hits[interval] >= stats.binom.ppf(LEVEL, sets, 0.95), interval
