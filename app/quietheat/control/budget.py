"""Finds the noise weight that a budget on the bill allows."""

from quietheat.control.relaxation import Relaxation

# The weight is sought between the task's and this share of it, halving the logarithm's range each time.
_LOWEST_SHARE = 2e-3
_HALVINGS = 5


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
