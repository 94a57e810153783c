from pathlib import Path

import nist
import pytest
import references

FILES = sorted((Path(__file__).parent / "nist").glob("*.dat"))


@pytest.mark.parametrize("start", ["far", "near", None])
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_nist_certified_values(file, start):
    estimates, errors, converged = nist.correct_digits(file, start)
    assert converged
    assert estimates >= nist.ESTIMATE_DIGITS
    assert errors >= nist.ERROR_DIGITS


def test_nist_cops_and_posteriordb_cases(shared_data):
    comparisons = list(references.compare(shared_data.parent))
    assert {"lynx_hare_posterior", "alpha_pinene", "nist_mgh10"} <= {one.case for one in comparisons}
    assert [one for one in comparisons if not one.agrees] == []
