"""What a feed hands back, and every warning that can come with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from quietheat.errors import ProviderError
from quietheat.units import Floats

WARNINGS: Mapping[str, str] = MappingProxyType(
    {
        "feed_timeout": "The source did not answer in full in the time allowed.",
        "feed_unavailable": "The source could not be reached, or answered with an error of its own.",
        "feed_refused": "The source refused the request: the token, key, zone, product or URL is wrong.",
        "feed_rate_limited": "The source asked for a pause, or its allowance of calls is used up for now.",
        "feed_bad_reply": "The reply was malformed, too large, in the wrong unit, or led to another host.",
        "feed_no_data": "The source answered, but has nothing for these dates.",
        "feed_misconfigured": "A token, key, recording or night_hours that the feed needs is missing or unreadable.",
        "feed_stale": "An older forecast stands in for one that could not be fetched; its age is given.",
        "feed_incomplete": "The source has no usable value for some steps of the horizon.",
        "price_estimated": "Some prices are not published or not at hand, and are estimated from past days.",
        "price_other_auction": "Some prices come from an earlier auction than the one that tariffs follow.",
        "price_wholesale": "Market prices are used with no fee, so they understate what a kWh costs.",
        "ambient_typical": "The street's level is a typical profile, not one measured at this site.",
        "ambient_recording_old": "The recording is from another time, so only its weekly pattern is used.",
    }
)

Notice = tuple[str, str]  # a code of WARNINGS, and a message that names the table of the site file


@dataclass(frozen=True)
class Fetched:
    """Series by canonical column, one value for each 15-minute step, NaN where unknown.

    ``degraded`` means that a fault made the answer worse than the source normally gives.
    """

    series: dict[str, Floats]
    warnings: tuple[Notice, ...] = ()
    degraded: bool = False


class FeedError(ProviderError):
    """A fetch that failed. The message goes into replies, so it holds no URL and no secret."""

    def __init__(self, code: str, message: str, pause_s: float = 0.0) -> None:
        super().__init__(message)
        self.code = code
        self.pause_s = pause_s  # how long the provider asked to be left alone


def timed_out() -> FeedError:
    return FeedError("feed_timeout", "did not answer in time")
