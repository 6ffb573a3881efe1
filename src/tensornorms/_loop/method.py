"""What the loop asks of a method."""

import math
from typing import NamedTuple, Protocol

# A forecast is priced as if it removed at most this share of the gap. Otherwise one method that
# might close the interval would starve the rest.
_MOST_NARROWING = 0.7
# A method that is under way but foresees no gain forecasts this share of the gap, since a forecast
# of zero would mean that it waits for another method.
TOKEN_NARROWING = 1e-3
# An iterative method that may close the interval usually expects to need this many more turns.
TURNS_TO_CLOSE = 4


class Forecast(NamedTuple):
    """`work` more is likely to remove the share `narrowing` of the gap.

    `to_close` is the work that the method needs to reach the tolerance, if it can. Work counts
    modelled nanoseconds of one core, and `speedup` says how much sooner this work is done than the
    same amount in the calling process. Work `is_interim` if its only use is a better interval
    should the run be cut short. A forecast only steers: no bound rests on it.
    """

    work: float
    narrowing: float
    to_close: float = math.inf
    speedup: float = 1.0
    is_interim: bool = False

    @property
    def price(self) -> float:
        """The work, over `speedup`, for each factor of e by which the gap shrinks."""
        folds = -math.log1p(-min(self.narrowing, _MOST_NARROWING))
        return self.work / (folds * self.speedup) if folds > 0 else math.inf


class Method(Protocol):
    """One way to narrow an interval. It shares only its problem with the other methods."""

    def forecast(self) -> Forecast | None:
        """What more work is likely to buy; None if nothing for now.

        This must be quick and change no state, since the loop asks every method before each turn.
        A method that waits for another forecasts no narrowing, but may still know `to_close`.
        """

    def advance(self, work: float) -> None:
        """Do about this much work, or one step if that is more, and offer what is proved.

        `charge` the budget for the work, and let it `tick` between short steps.
        """
