"""The terms through which a feature acts."""

from dataclasses import dataclass

from .source import constants

C = constants("bank/terms.rs")
BENDS = ("above", "below")


@dataclass
class Term:
    feature: int
    # "slope" or "square" of the value or of an average, "above" or "below" a knot, or "wild".
    form: str
    average: int = 0
    knot: float = 0
    # The sum of its squares so far, and the chance that it has an effect.
    exposure: float = 0
    chance: float = 0

    @property
    def is_plain_slope(self):
        return self.form == "slope" and not self.average

    @property
    def is_curve(self):
        return not self.is_plain_slope and self.form != "wild"

    @property
    def family(self):
        return "AVERAGE" if self.average else "BEND" if self.form in BENDS else self.form.upper()

    @property
    def prior(self):
        """The variance of its coefficient, if it has an effect at all."""
        return getattr(C, f"{self.family}_PRIOR")

    def odds(self, features):
        """That it has an effect, before any target."""
        if self.form == "wild":
            return 1
        crowd = 1 + C.CROWDING * (features - 1) * (self.family in ("SLOPE", "SQUARE"))
        return getattr(C, f"{self.family}_ODDS") / crowd

    def is_like(self, other):
        if self.feature != other.feature:
            return False
        if self.form in BENDS and other.form in BENDS:
            return abs(self.knot - other.knot) < C.NEAR * C.KNOT_SPACING
        return (self.form, self.average) == (other.form, other.average)

    def value(self, signals):
        signal = signals[self.feature]
        u = signal.values[self.average]
        match self.form:
            case "slope":
                return u
            case "square":
                return u * u / 2
            case "above":
                return max(u - self.knot, 0)
            case "below":
                return max(self.knot - u, 0)
        return signal.wild

    def novelty(self, signals):
        """The variance of the effect of a flag or a wild value, had its rows shown nothing else."""
        if self.form == "wild" or (self.is_plain_slope and not signals[self.feature].is_rich):
            return self.value(signals) ** 2 / (1 / self.prior + self.exposure)
        return 0


def refinements(feature, has_averages):
    """The curves that a feature may earn, in order."""
    yield Term(feature, "square")
    for average in (1, 2) if has_averages else ():
        yield Term(feature, "slope", average)
        yield Term(feature, "square", average)
    for k in range(C.KNOTS):
        knot = (k + 0.5) * C.KNOT_SPACING
        yield Term(feature, "above", knot=knot)
        yield Term(feature, "below", knot=-knot)
