"""Model parameters, in the Les Houches format of MadGraph's param_card.dat."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby

from lestrat_hep._text import PathName, parse_number, read_text
from lestrat_hep.errors import LestratError, warn
from lestrat_hep.matrix_elements.conventions import Conventions
from lestrat_hep.matrix_elements.particles import Particle, ParticleTable

Key = tuple[str, tuple[int, ...]]
_INFORMATIVE = ("qnumbers", "spinfo", "dcinfo")


def describe(key: Key) -> str:
    return " ".join([key[0], *map(str, key[1])])


@dataclass(frozen=True)
class ParamCard:
    """Values by block and indices; widths are in the block "decay".

    `labels` holds the parameters' names. `dependent` marks the entries that a card lists only
    for other programs, and that the model computes or fixes by itself. `conventions` are the
    run's, for the source that loads the card.
    """

    values: Mapping[Key, float] = field(default_factory=dict)
    labels: Mapping[str, Key] = field(default_factory=dict)
    dependent: frozenset[Key] = frozenset()
    particles: tuple[Particle, ...] = ()
    branchings: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)

    @classmethod
    def read(cls, path: PathName) -> ParamCard:
        card = cls.parse(read_text(path, "param card"), str(path))
        if not card.values:
            raise LestratError(f"{path} holds no parameters; is it a param card?")
        return card

    @classmethod
    def parse(cls, text: str, place: str) -> ParamCard:
        values: dict[Key, float] = {}
        labels: dict[str, Key] = {}
        branchings: dict[int, tuple[str, ...]] = {}
        key: Key = "", (0,)
        dependent, block = set(), ""
        for number, line in enumerate(text.split("\n"), 1):
            content, _, comment = line.partition("#")
            words, where = content.lower().split(), f"{place}:{number}"
            if not words:
                continue
            if words[0] == "block" and len(words) > 1:
                block = words[1]
                continue
            if words[0] == "decay":
                block, words = "decay", words[1:]
            elif block in _INFORMATIVE:
                continue
            elif block == "decay":  # branching ratios follow a width
                ratio, *daughters = (_number(word, where, "a branching ratio") for word in words)
                channel = " ".join([f"  {ratio:.8e}", *(str(int(x)) for x in daughters)])
                branchings[key[1][0]] = (*branchings.get(key[1][0], ()), channel)
                continue
            key, value = _entry(block, words, where)
            if values.setdefault(key, value) != value:
                raise LestratError(f"{where}: {describe(key)} is given twice, with two values")
            if re.match(r"\s*\S+\s+:", comment):
                dependent.add(key)
            elif comment.split():
                labels[comment.split()[0].lower().removeprefix("mdl_")] = key
        return cls(values, labels, frozenset(dependent), _declared_particles(text), branchings)

    def get(self, block: str, *indices: int) -> float:
        return self.values.get((block, indices), 0.0)

    def table(self) -> ParticleTable:
        return ParticleTable(self.particles)

    def find(self, name: str) -> Key | None:
        """The entry for a label ("mz"), or for a block and indices ("mass 23", "mass:23")."""
        name = name.strip().lower()
        words = re.split(r"[\s:,]+", name)
        if len(words) > 1 and all(re.fullmatch(r"-?[0-9]+", word) for word in words[1:]):
            key = ("decay" if words[0] == "width" else words[0], tuple(map(int, words[1:])))
            return key if key in self.values else None
        if name == "mw" and name not in self.labels and ("mass", (24,)) in self.values:
            return "mass", (24,)
        return self.labels.get(name)

    def with_value(self, key: Key, value: float) -> ParamCard:
        if key in self.dependent:
            raise LestratError(
                f"{describe(key)} is not a free parameter of this model, which computes or fixes "
                f"it; the free ones are {', '.join(self.labels)}"
            )
        _check_range(key, value, "setting")
        return replace(self, values={**self.values, key: value})

    def overridden_by(self, other: ParamCard, place: str) -> ParamCard:
        """This model with the values of a user's card. What the model cannot use is refused."""
        values = dict(self.values)
        for key, value in other.values.items():
            fixed_at_zero = key in self.dependent and self.values[key] == 0
            if key in self.values and not (fixed_at_zero and value != 0):
                values[key] = value
            elif value != 0 and (key in self.values or key[0] not in ("decay", "loop")):
                raise LestratError(
                    f"{place}: {describe(key)} = {value:g} is not a free parameter of this "
                    "process's model; use the model that the card was written for"
                )
        absent = [key for key in self.values if key not in other.values]
        missing = [describe(key) for key in absent if key not in self.dependent]
        if missing:
            warn(f"{place} lacks {', '.join(missing)}; the model's defaults are used for these")
        return replace(self, values=values, branchings=other.branchings)

    def text(self, branchings: bool = False) -> str:
        """The card as MadGraph's Fortran can read it: spaces, and values within 20 characters."""
        names = {key: f" # {label}" for label, key in self.labels.items() if label.isidentifier()}
        lines = []
        for block, keys in groupby(sorted(self.values, key=_widths_last), lambda key: key[0]):
            if block != "decay":
                lines.append(f"BLOCK {block}")
            for key in keys:
                start = "DECAY " if block == "decay" else "  "
                indices = " ".join(map(str, key[1]))
                lines.append(f"{start}{indices} {self.values[key]:.12e}{names.get(key, '')}")
                if branchings and block == "decay":
                    lines += self.branchings.get(key[1][0], ())
        return "\n".join(lines) + "\n"

    def slha(self) -> str:
        """The card for an event file, where a shower finds masses, decays and new particles."""
        blocks = [
            f"BLOCK QNUMBERS {p.pdg} # {p.name}\n  1 {p.charge}\n  2 {p.spin}\n  3 {p.colour}\n"
            f"  4 {int(not p.self_conjugate)}\n"
            for p in self.particles
        ]
        return self.text(branchings=True) + "".join(blocks)


def _widths_last(key: Key) -> tuple[bool, Key]:
    return key[0] == "decay", key


def _number(word: str, where: str, name: str) -> float:
    if word.startswith("auto"):
        raise LestratError(
            f'{where}: {name} is "Auto"; have MadGraph compute it (compute_widths) first'
        )
    try:
        return parse_number(word)
    except ValueError as error:
        raise LestratError(f'{where}: "{word}" in {name} {error}') from None


def _entry(block: str, words: list[str], where: str) -> tuple[Key, float]:
    if not block or not words or (block == "decay" and len(words) < 2):
        raise LestratError(f"{where}: expected a BLOCK or DECAY line; is this a param card?")
    well_formed = all(re.fullmatch(r"[+-]?[0-9]+", word) for word in words[:-1])
    if not well_formed or (block in ("mass", "decay") and len(words) != 2):
        raise LestratError(f'{where}: "{" ".join(words)}" is not whole-number indices and a value')
    key = (block, tuple(map(int, words[:-1])))
    value = _number(words[-1], where, describe(key))
    _check_range(key, value, where)
    return key, value


def _check_range(key: Key, value: float, where: str) -> None:
    if not math.isfinite(value) or (key[0] == "decay" and value < 0):
        raise LestratError(f"{where}: {describe(key)} cannot be {value:g}")


def _declared_particles(text: str) -> tuple[Particle, ...]:
    """The particles of the QNUMBERS blocks, whose comment is the particle's name."""
    particles = []
    pattern = r"^\s*block\s+qnumbers\s+(-?\d+)\s*#\s*(\S+).*\n((?:\s*\d+\s+-?\d+.*\n?)+)"
    for pdg, name, body in re.findall(pattern, text.lower(), re.MULTILINE):
        numbers = {int(a): int(b) for a, b in re.findall(r"^\s*(\d+)\s+(-?\d+)", body, re.M)}
        charge, colour, distinct = numbers.get(1, 0), numbers.get(3, 1), numbers.get(4, 1)
        particles.append(Particle(name, int(pdg), charge, colour, not distinct, numbers.get(2, 0)))
    return tuple(particles)
