"""One question of the set-up: when it is put, in which words, and what stands in for its answer."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from quietheat.commissioning.readers import Known, Reader


@dataclass(frozen=True)
class Condition:
    words: str
    holds: Callable[[Known], bool]
    or_if_given: bool = False
    """Whether a flag counts even where the question is not put."""


@dataclass(frozen=True)
class Question:
    name: str
    metavar: str
    text: str
    """For an installer, and for ``--help``."""
    reader: Reader
    default: str | None = None
    """None if an answer is required, and "" if it may stay open."""
    only: Condition | None = None
    plain: str = ""
    """In an owner's words. A question without them is folded away, unless it has to be answered."""
    plain_if: Callable[[Known], bool] = lambda _: True
    hint: Callable[[Known], str] = lambda _: ""
    """Where to find the answer."""
    guess: Callable[[Known], object] = lambda _: None
    """What the earlier answers suggest. It takes the place of the default."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """Answers, each with its words. The page takes no other."""
    in_place_of: str = ""
    """A flag that makes it needless to ask this."""
    asked: bool = True
    """False for a flag alone: what few installers know, or what names a file or a variable."""
    secret: bool = False
    """It is no flag, is never shown, and goes into a file of its own."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def usual(self, known: Known) -> str | None:
        guess = self.guess(known)
        return self.default if guess is None else str(guess)

    def for_an_owner(self, known: Known) -> bool:
        return bool(self.plain) and self.plain_if(known)
