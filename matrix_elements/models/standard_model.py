"""The Standard Model's Feynman rules, with the names and defaults of MadGraph's `sm`.

The inputs are MZ, Gf and alpha. Yukawa couplings have masses of their own, and the CKM matrix is
Wolfenstein's, to third order.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from lestrat_hep.matrix_elements.models.model import ZERO, Model, Parameter, Species, Term, Vertex
from lestrat_hep.matrix_elements.models.restriction import restrict
from lestrat_hep.matrix_elements.param_card import Key
from lestrat_hep.matrix_elements.particles import STANDARD_MODEL

_GLUON, _PHOTON, _Z, _W, _HIGGS = range(21, 26)
_UP_QUARKS = (2, 4, 6)
_DOWN_QUARKS = (1, 3, 5)
_LEPTONS = (11, 13, 15)
_FERMIONS = (*range(1, 7), *range(11, 17))

# Name: block, index, and the value in the unrestricted model.
_INPUTS = {
    "MC": ("mass", 4, 1.27),
    "MB": ("mass", 5, 4.7),
    "MT": ("mass", 6, 172.0),
    "Me": ("mass", 11, 0.000511),
    "MM": ("mass", 13, 0.10566),
    "MTA": ("mass", 15, 1.777),
    "MZ": ("mass", 23, 91.188),
    "MH": ("mass", 25, 125.0),
    "aEWM1": ("sminputs", 1, 132.50698),
    "Gf": ("sminputs", 2, 1.16639e-5),
    "aS": ("sminputs", 3, 0.118),
    "lamWS": ("wolfenstein", 1, 0.2253),
    "AWS": ("wolfenstein", 2, 0.808),
    "rhoWS": ("wolfenstein", 3, 0.132),
    "etaWS": ("wolfenstein", 4, 0.341),
    "ymc": ("yukawa", 4, 1.27),
    "ymb": ("yukawa", 5, 4.2),
    "ymt": ("yukawa", 6, 164.5),
    "yme": ("yukawa", 11, 0.000511),
    "ymm": ("yukawa", 13, 0.10566),
    "ymtau": ("yukawa", 15, 1.777),
    "WT": ("decay", 6, 1.50833649),
    "WTau": ("decay", 15, 2.27e-12),
    "WZ": ("decay", 23, 2.44140351),
    "WW": ("decay", 24, 2.04759951),
    "WH": ("decay", 25, 6.38233934e-3),
}
_DERIVED = {
    "G": "sqrt(4*cmath.pi*aS)",
    "aEW": "1/aEWM1",
    "ee": "sqrt(4*cmath.pi*aEW)",
    "discriminant": "MZ**4/4 - cmath.pi*aEW*MZ**2/(sqrt(2)*Gf)",
    "MW": "sqrt(MZ**2/2 + sqrt(discriminant)) if discriminant > 0 else 0/0",  # no real root
    "cw": "MW/MZ",
    "sw2": "1 - cw**2",
    "sw": "sqrt(sw2)",
    "gw": "ee/sw",
    "vev": "2*MW/gw",
}
_CKM = (
    ("1 - lamWS**2/2", "lamWS", "AWS*lamWS**3*(rhoWS - 1j*etaWS)"),
    ("-lamWS", "1 - lamWS**2/2", "AWS*lamWS**2"),
    ("AWS*lamWS**3*(1 - rhoWS - 1j*etaWS)", "-AWS*lamWS**2", "1"),
)


def _unrestricted(*names: str) -> dict[str, float]:
    return {name: _INPUTS[name][2] for name in names}


def _zero(*names: str) -> dict[str, float]:
    return dict.fromkeys(names, 0.0)


_MIXING = ("lamWS", "AWS", "rhoWS", "etaWS")
_LIGHT_LEPTONS = ("Me", "MM", "yme", "ymm", "WTau")
_DEFAULT = {
    **_zero("MC", "ymc", *_MIXING, *_LIGHT_LEPTONS),
    "MT": 173.0,
    "ymt": 173.0,
    "ymb": 4.7,
    "aEWM1": 132.507,
    "WT": 1.4915,
    "WZ": 2.441404,
    "WW": 2.0476,
}
# What each restriction changes in the default one. They combine, as in ckm_no_b_mass.
RESTRICTIONS = {
    "ckm": _unrestricted(*_MIXING),
    "c_mass": {"MC": 1.55, "ymc": 1.55},
    "lepton_masses": _unrestricted(*_LIGHT_LEPTONS),
    "no_b_mass": _zero("MB", "ymb"),
    "no_tau_mass": _zero("MTA", "ymtau"),
    "no_masses": _zero("MB", "ymb", "MTA", "ymtau"),
    "zeromass_ckm": _zero("MB", "ymb", "MTA", "ymtau") | _unrestricted(*_MIXING),
    "no_widths": _zero("WT", "WTau", "WZ", "WW", "WH"),
    "default": {},
}
# Where the cards in use differ from what their names say: MadGraph's, and CMS's.
_PECULIAR = {
    "sm-no_widths": {"MH": 120.0} | _unrestricted("ymb", "ymt"),
    "sm-ckm_no_b_mass": _unrestricted("WTau"),
}
NAMES = ("sm", "loop_sm")


def standard_model(base: str = "sm", restriction: str = "") -> Model | None:
    """None for an unknown restriction. `loop_sm` has the same tree-level rules as `sm`."""
    name = f"{base}-{restriction}" if restriction else base
    if restriction == "full":
        return _whole_model(name)
    changes = _changes(restriction)
    if changes is None:
        return None
    values = _DEFAULT | changes | _PECULIAR.get(name, {})
    entries = {_key(one): value for one, value in values.items()}
    return restrict(_whole_model(name), entries)


def _key(name: str) -> Key:
    block, index, _ = _INPUTS[name]
    return block, (index,)


def _changes(restriction: str) -> dict[str, float] | None:
    changes: dict[str, float] = {}
    rest = f"{restriction}_" if restriction else ""
    while rest:
        part = next((name for name in RESTRICTIONS if rest.startswith(f"{name}_")), None)
        if part is None:
            return None
        changes |= RESTRICTIONS[part]
        rest = rest.removeprefix(f"{part}_")
    return changes


def _whole_model(name: str) -> Model:
    defaults = {one: value for one, (_, _, value) in _INPUTS.items()}
    parameters = []
    if name.startswith("loop_sm"):
        defaults["MC"] = 1.42
        parameters.append(Parameter(name="MU_R", value=defaults["MZ"], key=("loop", (1,))))
    parameters += [Parameter(name=one, value=defaults[one], key=_key(one)) for one in defaults]
    parameters += [Parameter(name=one, value=formula) for one, formula in _DERIVED.items()]
    parameters += [
        Parameter(name=f"CKM{row + 1}x{column + 1}", value=_CKM[row][column], real=False)
        for row, column in product(range(3), repeat=2)
    ]
    vertices = (*_gluons(), *_weak_bosons(), *_higgs(), *_neutral_currents(), *_charged_currents())
    return Model(
        name=name,
        particles={particle.pdg: particle for particle in _particles()},
        parameters={parameter.name: parameter for parameter in parameters},
        # Here a coupling's name is its formula.
        couplings={term.coupling: term.coupling for vertex in vertices for term in vertex.terms},
        vertices=vertices,
        hierarchy={"QCD": 1, "QED": 2},
    )


def _input(block: str, pdg: int) -> str:
    return next((name for name, entry in _INPUTS.items() if entry[:2] == (block, pdg)), ZERO)


def _particles() -> Iterator[Species]:
    for pdg in (*_FERMIONS, _GLUON, _PHOTON, _Z, _W, _HIGGS):
        known = STANDARD_MODEL[pdg]
        particle = Species(
            pdg=pdg,
            name=known.name,
            anti=known.anti().pdg,
            spin=2 if pdg in _FERMIONS else 1 if pdg == _HIGGS else 3,
            colour=known.colour,
            charge=known.charge / 3,
            mass="MW" if pdg == _W else _input("mass", pdg),
            width=_input("decay", pdg),
        )
        yield particle
        if not particle.self_conjugate:
            yield particle.conjugate(known.anti().name)


_VECTOR = "Gamma(3,2,1)"
_LEFT = "Gamma(3,2,-1)*ProjM(-1,1)"
_RIGHT = "Gamma(3,2,-1)*ProjP(-1,1)"
_THREE_VECTORS = " + ".join(
    f"Metric({a},{b})*P({c},{a}) - Metric({a},{b})*P({c},{b})"
    for a, b, c in ((1, 2, 3), (2, 3, 1), (3, 1, 2))
)
_FOUR_VECTORS = "Metric(1,3)*Metric(2,4) + Metric(1,4)*Metric(2,3) - 2*Metric(1,2)*Metric(3,4)"


def _electroweak(particles: tuple[int, ...], *terms: tuple[str, str]) -> Vertex:
    """From its Lorentz structures, each with its coupling."""
    colour = "Identity(1,2)" if abs(particles[0]) <= 6 else "1"
    return Vertex(
        particles=particles,
        orders={"QED": len(particles) - 2},
        terms=tuple(Term(colour, lorentz, coupling) for lorentz, coupling in terms),
    )


def _gluons() -> Iterator[Vertex]:
    yield Vertex((_GLUON,) * 3, {"QCD": 1}, (Term("f(1,2,3)", _THREE_VECTORS, "-G"),))
    channels = tuple(
        Term(
            colour=f"f(-1,1,{b})*f({c},{d},-1)",
            lorentz=f"Metric(1,{d})*Metric({b},{c}) - Metric(1,{c})*Metric({b},{d})",
            coupling="1j*G**2",
        )
        for b, c, d in ((2, 3, 4), (3, 2, 4), (4, 2, 3))
    )
    yield Vertex((_GLUON,) * 4, {"QCD": 2}, channels)
    for quark in range(1, 7):
        yield Vertex((-quark, quark, _GLUON), {"QCD": 1}, (Term("T(3,2,1)", _VECTOR, "1j*G"),))


def _weak_bosons() -> Iterator[Vertex]:
    to_w = {_PHOTON: "ee", _Z: "gw*cw"}
    for boson, coupling in to_w.items():
        yield _electroweak((boson, -_W, _W), (_THREE_VECTORS, f"1j*{coupling}"))
    for one, other in ((_PHOTON, _PHOTON), (_PHOTON, _Z), (_Z, _Z)):
        yield _electroweak((one, other, -_W, _W), (_FOUR_VECTORS, f"1j*{to_w[one]}*{to_w[other]}"))
    yield _electroweak((-_W, -_W, _W, _W), (_FOUR_VECTORS, "-1j*gw**2"))


def _higgs() -> Iterator[Vertex]:
    yield _electroweak((_HIGGS,) * 3, ("1", "-3j*MH**2/vev"))
    yield _electroweak((_HIGGS,) * 4, ("1", "-3j*MH**2/vev**2"))
    for pair, mass in (((-_W, _W), "MW"), ((_Z, _Z), "MZ")):
        yield _electroweak((*pair, _HIGGS), ("Metric(1,2)", f"2j*{mass}**2/vev"))
        yield _electroweak((*pair, _HIGGS, _HIGGS), ("Metric(1,2)", f"2j*{mass}**2/vev**2"))
    for fermion in _FERMIONS:
        if (mass := _input("yukawa", fermion)) != ZERO:
            scalar = "ProjM(2,1) + ProjP(2,1)"
            yield _electroweak((-fermion, fermion, _HIGGS), (scalar, f"-1j*{mass}/vev"))


def _neutral_currents() -> Iterator[Vertex]:
    for fermion in _FERMIONS:
        thirds = STANDARD_MODEL[fermion].charge
        isospin = -0.5 if fermion % 2 else 0.5
        z_terms = [(_LEFT, f"1j*gw/cw*({isospin} - sw2*{thirds}/3)")]
        if thirds:
            z_terms.append((_RIGHT, f"-1j*gw/cw*sw2*{thirds}/3"))
            yield _electroweak((-fermion, fermion, _PHOTON), (_VECTOR, f"1j*ee*{thirds}/3"))
        yield _electroweak((-fermion, fermion, _Z), *z_terms)


def _charged_currents() -> Iterator[Vertex]:
    doublets = [(lepton + 1, lepton, "1") for lepton in _LEPTONS]
    doublets += [
        (up, down, f"CKM{row}x{column}")
        for row, up in enumerate(_UP_QUARKS, 1)
        for column, down in enumerate(_DOWN_QUARKS, 1)
    ]
    for up, down, mixing in doublets:
        yield _electroweak((-down, up, -_W), (_LEFT, f"1j*gw/sqrt(2)*{mixing}"))
        yield _electroweak((-up, down, _W), (_LEFT, f"1j*gw/sqrt(2)*complexconjugate({mixing})"))
