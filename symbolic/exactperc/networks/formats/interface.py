"""What a file format states. Each has its own file, and ``networks.recognising`` lists them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from exactperc.networks.network import Network
from exactperc.networks.source import Source


class Claim(IntEnum):
    """How far a file's content says that it has a format."""

    NO = 0
    #: It can be read so, but so could other files.
    POSSIBLE = 1
    #: Its structure would be a coincidence otherwise.
    LIKELY = 2
    #: A header names the two ends of an edge.
    NAMED = 3
    #: It carries the format's own signature, or passes its counts.
    CERTAIN = 4


@dataclass(frozen=True)
class Format:
    #: For ``--format``; empty for a format that is only named, and not read.
    name: str
    #: For a message, with its article.
    title: str
    claim: Callable[[Source], Claim]
    read: Callable[[Source], Network]
    #: The endings that stand for it where the content has no signature.
    suffixes: tuple[str, ...] = ()


def signed(pattern: str) -> Callable[[Source], Claim]:
    """The claim of a format whose files start in one way."""
    return lambda source: Claim.CERTAIN if source.matches(pattern) else Claim.NO
