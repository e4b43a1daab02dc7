"""A small language for functions of an event's particles, such as `m(e+,e-) > 1000`."""

from lestrat_hep.observables.parser import Expression
from lestrat_hep.observables.selection import FinalStates

__all__ = ["Expression", "FinalStates"]
