"""Registering the pairs of a flight, along which the two cameras are fixed to each other."""

from dataclasses import dataclass, field

from meltpond.analysis.registration.pairs import (
    LEAST_RIG_PAIRS,
    Registration,
    register,
    register_near,
    register_with_rig,
)
from meltpond.analysis.registration.transform import Transform
from meltpond.analysis.registration.water_map import WaterMap

_NEIGHBOURS = 9
_FAILURES_BETWEEN_SEARCHES = 5  # a camera may be knocked or zoomed, so the search is not given up


@dataclass
class FlightRegistration:
    """Registers pairs in their order, each starting from the last one that was confident.

    Attributes:
        latest: The transform to start from.
        confident: The transforms that their own pairs confirmed, by the pair's place.
    """

    latest: Transform | None = None
    confident: dict[int, Transform] = field(default_factory=dict)
    _alike_in_a_row: int = 0
    _failures_in_a_row: int = 0

    def register(self, place: int, thermal: WaterMap, visible: WaterMap) -> Registration | None:
        """Register a pair by its own structure. The slow search is for pairs unlike the last."""
        found = self.latest and register_near(thermal, visible, self.latest)
        if found:
            self._alike_in_a_row += 1
        else:
            self._failures_in_a_row += 1
            is_due = self._failures_in_a_row % _FAILURES_BETWEEN_SEARCHES == 0
            if not (is_due or self._alike_in_a_row < LEAST_RIG_PAIRS):
                return None
            if not (found := register(thermal, visible)):
                return None
            self._alike_in_a_row = 0
        self._failures_in_a_row = 0
        self.latest = self.confident[place] = found.transform
        return found

    def retry(self, place: int, thermal: WaterMap, visible: WaterMap) -> Registration | None:
        """Register a pair that failed, from its nearest confident pairs before and after it.

        A result without `tiles` was carried by those pairs.
        """
        nearest = sorted(self.confident, key=lambda other: abs(other - place))[:_NEIGHBOURS]
        later = [self.confident[other] for other in nearest if other > place]
        found = register_near(thermal, visible, later[0]) if later else None
        return found or register_with_rig(thermal, visible, [self.confident[p] for p in nearest])
