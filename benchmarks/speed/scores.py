"""A measured figure beside its aim, and how figures are written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Score:
    work: str
    measured: float | None
    """None where a peer is absent, or the machine cannot tell."""
    aim: float
    unit: str = "times"
    at_most: bool = False

    def row(self) -> tuple[str, ...]:
        aim = f"{'at most' if self.at_most else 'at least'} {self.aim:,g}"
        if self.measured is None:
            return self.work, "", aim, "not measured"
        met = self.measured <= self.aim if self.at_most else self.measured >= self.aim
        return self.work, f"{figure(self.measured)} {self.unit}", aim, "met" if met else "**missed**"


def figure(value: float | None) -> str:
    """Three significant digits, without an exponent."""
    if value is None:
        return "not measured"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def require(agreed: object, complaint: str) -> None:
    """A ratio of times means nothing unless both sides gave the answer."""
    if not agreed:
        raise RuntimeError(complaint)
