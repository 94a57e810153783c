import pytest

from fitter.model.build import load_model
from fitter.solve.system import compile_system


@pytest.fixture
def system_of():
    def build(text):
        model = load_model(text)
        return compile_system(model.states, model.rates)

    return build
