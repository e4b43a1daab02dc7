"""Leading-colour flows."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from lestrat_hep.matrix_elements.protocol import ColourFlow


def flow_from_chains(chains: Iterable[Sequence[int]], legs: int) -> ColourFlow:
    """The tags of a product of colour chains.

    With every leg taken as outgoing, a chain runs from a triplet through octets to an
    antitriplet. A closed chain of octets names its first leg again at the end.
    """
    return flow_from_links((link for chain in chains for link in pairwise(chain)), legs)


def flow_from_links(
    links: Iterable[tuple[int | None, int | None]], legs: int, incoming: int = 2
) -> ColourFlow:
    """The tags of colour lines, each from the leg with its colour to that with its anticolour.

    None is an end at an epsilon tensor. As in the Les Houches accord, a sextet's second colour is
    a negative anticolour, and an antisextet's second anticolour a negative colour.
    """
    tags = [[0, 0] for _ in range(legs)]
    for tag, link in enumerate(links, 1):
        for slot, leg in enumerate(link):
            if leg is not None and tags[leg][slot]:
                tags[leg][1 - slot] = -tag
            elif leg is not None:
                tags[leg][slot] = tag
    return tuple((a, b) if leg >= incoming else (b, a) for leg, (a, b) in enumerate(tags))


def only_flow(colours: Sequence[int]) -> ColourFlow | None:
    """The flow of legs in these representations, if they allow no other at leading colour."""
    crossed = [
        -colour if leg < 2 and abs(colour) == 3 else colour for leg, colour in enumerate(colours)
    ]
    start, middle, end = (
        [leg for leg, c in enumerate(crossed) if c == kind] for kind in (3, 8, -3)
    )
    if set(crossed) - {1, 3, 8, -3}:
        return None
    if len(start) == len(end) == 1 and len(middle) <= 1:
        return flow_from_chains([start + middle + end], len(colours))
    if not start and not end and len(middle) in (0, 2):
        return flow_from_chains([middle + middle[:1]], len(colours))
    return None
