"""Only the quiet level is written, as it can be beside any other lever. The unit stays in charge of the room."""

from quietheat.control.levers.base import Lever


class QuietLevel(Lever):
    starts = stops = False
