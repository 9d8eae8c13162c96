"""The cheapest plans, which quiet is costed against, and the noise weight that a budget on the bill allows."""

from dataclasses import dataclass

from quietheat.control.pose.task import Comparison, Task, Twin
from quietheat.control.solve.duals import worth_of_states
from quietheat.control.solve.relaxation import Relaxation, Relaxed
from quietheat.units import Floats

# The weight is sought between the task's and this share of it, halving the logarithm's range each time.
_LOWEST_SHARE = 2e-3
_HALVINGS = 5
# Each day's plans understate what quiet costs, as they all end by using up the stored heat. So a debt counts double.
_DEBT_FACTOR = 2.0
# A weight that jumps from step to step buys heat for quiet and then wastes it.
_STEADY_STEPS = 8


@dataclass(frozen=True)
class Yardstick:
    relaxed: Relaxed
    """From the house as it stands."""
    rounding_share: float
    twin_modulation: Floats | None

    @property
    def bill(self) -> float:
        """Of a real plan, estimated from its relaxation."""
        return self.relaxed.bill + self.rounding_share * abs(self.relaxed.bill)

    @property
    def rounding(self) -> float:
        """About what a real quiet plan costs over its relaxation: half of what the cheapest does."""
        return (self.bill - self.relaxed.bill) / 2

    def compared(self, bill: float, relaxed: Relaxed) -> Comparison:
        return Comparison(
            max(bill - self.bill, 0.0),
            self.rounding_share,
            relaxed.guide.drive - self.relaxed.guide.drive,
            self.twin_modulation,
        )

    def credit(self, task: Task, twin: Twin) -> float:
        """What the twin has spent on heat that it still holds is no saving."""
        guide = self.relaxed.guide
        stored = worth_of_states(task, guide.comfort_worth, guide.end_worth)[0] @ twin.state
        return twin.credit - max(float(stored), 0.0)

    def next_weight(self, relaxation: Relaxation, budget: float, credit: float, last: float) -> float:
        """A step from the last weight towards the one that a plan's budget allows, both in money."""
        extra = budget + min(credit, _DEBT_FACTOR * credit) if budget else 0.0
        allowed = highest_weight(relaxation, self.bill + extra - self.rounding) if extra > 0 else 0.0
        lowest = _LOWEST_SHARE * relaxation.problem.task.weight
        return float((last + lowest) * ((allowed + lowest) / (last + lowest)) ** (1 / _STEADY_STEPS) - lowest)


def highest_weight(relaxation: Relaxation, most_bill: float) -> float:
    """About the highest weight whose relaxed plan costs no more than this; 0 if even the lowest does.

    The bill never falls as the weight rises, so bisection finds it.
    """
    highest = relaxation.problem.task.weight
    low, high, found = highest * _LOWEST_SHARE, highest, 0.0
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        if relaxation.solve(middle).bill <= most_bill:
            low = found = middle
        else:
            high = middle
    return found
