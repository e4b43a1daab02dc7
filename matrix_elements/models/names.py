"""The names that MadGraph gives to a model's particles."""

from __future__ import annotations

from dataclasses import replace

from lestrat_hep.errors import LestratError
from lestrat_hep.matrix_elements.models.model import Model
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL

_LEFT = 1_000_000  # a sfermion's code is its partner's plus this, or plus twice this
_HIGGS = 25  # keeps the model's name


def _conventional_names() -> dict[int, str]:
    pairs = {37: "h+", _LEFT + 24: "x1+", _LEFT + 37: "x2+"}
    for pdg, name in {1: "d", 2: "u", 3: "s", 4: "c", 5: "b", 6: "t"}.items():
        for multiple, state in enumerate("12" if pdg > 4 else "lr", 1):
            pairs[multiple * _LEFT + pdg] = name + state
    for pdg, name in {11: "e", 13: "mu", 15: "ta"}.items():
        for multiple, state in enumerate("12" if pdg == 15 else "lr", 1):
            pairs[multiple * _LEFT + pdg] = f"{name}{state}-"
        pairs[_LEFT + pdg + 1] = f"sv{name[0]}"
    names = {pdg: one.name for pdg, one in STANDARD_MODEL.by_pdg.items() if pdg != _HIGGS}
    for pdg, name in pairs.items():
        charged = name.translate(str.maketrans("+-", "-+"))
        names[pdg] = name
        names[-pdg] = charged if charged != name else f"{name}~"
    names |= {_LEFT + pdg: f"n{index}" for index, pdg in enumerate((22, 23, 25, 35), 1)}
    return names | {35: "h2", 36: "h3", _LEFT + 21: "go"}


def with_madgraph_names(model: Model, modelname: bool = False) -> Model:
    """Names are in lower case unless two would then be the same. Unless `modelname` is set, the
    particles of the Standard Model and the MSSM also take MadGraph's usual names."""
    names = {pdg: particle.name for pdg, particle in model.particles.items()}
    if len({name.lower() for name in names.values()}) == len(set(names.values())):
        names = {pdg: name.lower() for pdg, name in names.items()}
    if not modelname:
        names |= {pdg: name for pdg, name in _conventional_names().items() if pdg in names}
    owners: dict[str, int] = {}
    for pdg, name in names.items():
        if owners.setdefault(name, pdg) != pdg:
            raise LestratError(
                f"the particles {owners[name]} and {pdg} of the model {model.name} would both be "
                f'called "{name}"; import the model with --modelname'
            )
    particles = {pdg: replace(one, name=names[pdg]) for pdg, one in model.particles.items()}
    return replace(model, particles=particles)
