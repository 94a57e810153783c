"""The draws of a posterior."""

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fitter.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Draws:
    """`values[chain, walker, step, column]`, where a chain is one independent ensemble of walkers.

    The columns are the estimated parameters, then the derived quantities that vary.
    """

    names: tuple[str, ...]
    values: Floats

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    def __getitem__(self, name: str) -> Floats:
        """All draws of one column, pooled."""
        return self.values[..., self.names.index(name)].ravel()

    def to_frame(self) -> "pd.DataFrame":
        """A row per draw, with `chain` and `draw` counted from 1. A chain holds its walkers in turn."""
        import pandas as pd

        chains, walkers, steps, columns = self.values.shape
        frame = pd.DataFrame(self.values.reshape(-1, columns), columns=list(self.names))
        frame.insert(0, "draw", np.tile(np.arange(1, walkers * steps + 1), chains), allow_duplicates=True)
        frame.insert(0, "chain", np.repeat(np.arange(1, chains + 1), walkers * steps), allow_duplicates=True)
        return frame

    def to_arviz(self) -> Any:
        """The posterior as ArviZ reads it. Needs the `arviz` extra."""
        import arviz

        posterior = {name: self[name].reshape(len(self.values), -1) for name in self.names}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def to_bytes(self) -> bytes:
        """An .npz archive of `names` and `values`, without pickle."""
        buffer = io.BytesIO()
        np.savez(buffer, names=np.array(self.names), values=self.values)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            return cls(tuple(archive["names"].tolist()), archive["values"])
