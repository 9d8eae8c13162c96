"""A few draws of the campaign of faults. Each of these failed before there was a guard."""

import pytest

from benchmarks.campaign.draws import draw
from benchmarks.campaign.judge import tried


@pytest.mark.parametrize(
    ("seed", "story"),
    [
        (2, "indoor_temp_c flickering"),
        (6, "tank deaf"),
        (8, "no fault"),
        (43, "write limit spent on overrides"),
    ],
)
def test_the_owner_is_no_worse_off_than_with_the_unit_left_alone(seed, story):
    drawn = draw(seed)
    assert story in str(drawn)
    assert tried(drawn).failures == {}
