"""Finds the noise weight that a budget on the bill allows."""

from quietheat.control.solve.relaxation import Relaxation

# The weight is sought between the task's and this share of it, halving the logarithm's range each time.
_LOWEST_SHARE = 2e-3
_HALVINGS = 5
# Each day's plans understate what quiet costs, as they all end by using up the stored heat. So a debt counts double.
_DEBT_FACTOR = 2.0
# A weight that jumps from step to step buys heat for quiet and then wastes it.
_STEADY_STEPS = 8


def allowance(share: float, twin_bill: float, credit: float) -> float:
    """What a plan may cost over the cheapest from the same state, given what has been saved or overspent."""
    return share * abs(twin_bill) + min(credit, _DEBT_FACTOR * credit) if share else 0.0


def steadied(allowed: float, last: float) -> float:
    """The weight to plan with: a step from the last one towards the one that is allowed."""
    return last + (allowed - last) / _STEADY_STEPS


def highest_weight(relaxation: Relaxation, most_bill: float, highest: float) -> float:
    """About the highest weight whose relaxed plan costs no more than this; 0 if even the lowest does.

    The bill never falls as the weight rises, so bisection finds it.
    """
    low, high, found = highest * _LOWEST_SHARE, highest, 0.0
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        if relaxation.solve(middle).bill <= most_bill:
            low = found = middle
        else:
            high = middle
    return found
