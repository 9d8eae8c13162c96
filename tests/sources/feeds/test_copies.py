"""Which copies of a source are kept."""

import numpy as np

from quietheat.sources.feeds.cache import SharedCache
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.query import Lifetime, Query


def asking_for(period):
    return Query(
        name="a source",
        provider="a provider",
        source="a source",
        period=period,
        load=lambda _: Grid(period, {"level": np.zeros(4)}),
        lifetime=lambda _: Lifetime(900, 900),
        stands_in=lambda grid, age_s: False,
    )


def test_a_copy_outlasts_other_sites_fetches_until_its_call_has_read_it():
    cache = SharedCache(lambda: 0.0)
    cache.begin(asking_for(0), 30).result(30)
    for period in range(1, 10):
        cache.get(asking_for(period), 30)
    assert [cache.peek(asking_for(period)).fault is None for period in (0, 1, 9)] == [True, False, True]
    cache.get(asking_for(10), 30)
    assert cache.peek(asking_for(0)).fault is not None
    cache.close()
