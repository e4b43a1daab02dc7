"""Every mapping against a closed-form volume, conservation laws and its own inverse."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from lestrat_hep.phasespace import (
    BeamFractions,
    BreitWigner,
    Channel,
    Collision,
    Leg,
    MultiChannel,
    Node,
    PowerLaw,
    PtRapidity,
    Rambo,
    RamboCollision,
    VegasMap,
)

ENERGY = 100.0
S = ENERGY**2
HADRONS, LEPTONS = Collision(ENERGY), Collision(ENERGY, (False, False))
FALLING = PowerLaw(0.0, S, 1.5, 500.0)
PEAK = BreitWigner(0.0, S, 40.0, 20.0)
PT = PowerLaw(0.0, S / 4, 1.0, 100.0)
MASSES = (10.0, 20.0, 5.0)


def massless_volume(count, s=S):
    denominator = math.factorial(count - 1) * math.factorial(count - 2)
    return (
        (math.pi / 2) ** (count - 1)
        * s ** (count - 2)
        / denominator
        / (2 * math.pi) ** (3 * count - 4)
    )


def two_body_volume(s, a, b):
    return math.sqrt(max((s - (a + b) ** 2) * (s - (a - b) ** 2), 0)) / (8 * math.pi * s)


def three_body_volume(s, a, b, c):
    def integrand(pair):
        return two_body_volume(s, a, math.sqrt(pair)) * two_body_volume(pair, b, c) / (2 * math.pi)

    return quad(integrand, (b + c) ** 2, (math.sqrt(s) - a) ** 2)[0]


def folded_massive_volume():
    def integrand(tau):
        return -math.log(tau) * three_body_volume(tau * S, *MASSES)

    return quad(integrand, sum(MASSES) ** 2 / S, 1)[0]


def pair(first, second, invariant=FALLING, masses=(0.0,) * 4):
    return Node(Leg(first, masses[first]), Leg(second, masses[second]), invariant)


def massive_channel():
    emission = PtRapidity(Leg(0, MASSES[0]), PT)
    return Channel(HADRONS, pair(1, 2, BreitWigner(25.0**2, S, 40, 20), MASSES), (emission,))


def adapted_mixture():
    channels = [
        Channel(HADRONS, Node(Leg(0), pair(1, 2), PowerLaw(0.0, S, 0.0, 1.0))),
        Channel(HADRONS, Leg(2), (PtRapidity(Leg(0), PT), PtRapidity(Leg(1), PT))),
    ]
    mixture, rng = MultiChannel.equal(channels), np.random.default_rng(1)
    for _ in range(3):
        points, jacobian = mixture.forward(rng.random((20_000, mixture.dimensions)))
        mixture = mixture.adapted(points[jacobian > 0], jacobian[jacobian > 0])
    return mixture


def adapted_grid():
    random = np.random.default_rng(2).random((5000, 3))
    return VegasMap.uniform(3).adapted(random, np.exp(-4 * random.sum(axis=1)))


def exchange_chain():
    rest = Node(Leg(2), Leg(1), FALLING, exchange=100.0)
    return Channel(LEPTONS, Node(rest, Leg(0), FALLING, exchange=0.0, regulator=300.0))


# A massless volume grows as s^(n - 2), so each composite beam divides it by n - 1.
SCALAR = {
    "power law": (lambda: PowerLaw(1.0, 9.0, 2.3, 0.5), 8.0),
    "logarithmic": (lambda: PowerLaw(1.0, 9.0), 8.0),
    "Breit-Wigner": (lambda: PEAK, S),
    "VEGAS": (adapted_grid, 1.0),
    "two fractions": (lambda: BeamFractions(HADRONS, PowerLaw(S / 10, S)), 0.9 - math.log(10) / 10),
    "one fraction": (lambda: BeamFractions(Collision(ENERGY, (False, True)), FALLING), 1.0),
}
OUTGOING = {
    **{
        f"RAMBO {n}": (lambda n=n: Rambo(ENERGY, (0.0,) * n), massless_volume(n)) for n in (2, 3, 7)
    },
    "RAMBO massive 2": (lambda: Rambo(ENERGY, MASSES[:2]), two_body_volume(S, *MASSES[:2])),
    "RAMBO massive 3": (lambda: Rambo(ENERGY, MASSES), three_body_volume(S, *MASSES)),
}
COLLISIONS = {
    "RAMBO with fractions, massive": (
        lambda: RamboCollision(BeamFractions(HADRONS, FALLING), MASSES),
        folded_massive_volume(),
    ),
    "nested decays": (
        lambda: Channel(LEPTONS, Node(pair(0, 2, PEAK), pair(3, 1), FALLING)),
        massless_volume(4),
    ),
    "exchange chain": (exchange_chain, massless_volume(3)),
    **{
        f"one composite beam {composite}": (
            lambda composite=composite: Channel(
                Collision(ENERGY, composite), Node(Leg(0), pair(1, 2), PEAK, exchange=400.0)
            ),
            massless_volume(3) / 2,
        )
        for composite in ((True, False), (False, True))
    },
    "pT and rapidity": (
        lambda: Channel(HADRONS, pair(2, 3), (PtRapidity(Leg(0), PT), PtRapidity(Leg(1), PT))),
        massless_volume(4) / 9,
    ),
    "pT and rapidity, massive": (massive_channel, folded_massive_volume()),
    "one particle": (lambda: Channel(HADRONS, Leg(0, 10.0)), 2 * math.pi * math.log(100) / S),
    "several channels": (adapted_mixture, massless_volume(3) / 4),
}
ALL = SCALAR | OUTGOING | COLLISIONS


def sample(name, count):
    mapping = ALL[name][0]()
    random = np.random.default_rng(3).random((count, mapping.dimensions))
    return mapping, random, *mapping.forward(random)


@pytest.mark.parametrize("name", ALL)
def test_jacobian_integrates_to_the_volume(name):
    *_, jacobian = sample(name, 400_000)
    volume, error = ALL[name][1], jacobian.std() / math.sqrt(len(jacobian))
    assert error < 0.01 * volume
    assert jacobian.mean() == pytest.approx(volume, abs=5 * error + 1e-7 * volume)


@pytest.mark.parametrize("name", ALL)
def test_inverse_undoes_forward(name):
    mapping, random, points, jacobian = sample(name, 2000)
    inside = jacobian > 0
    located, same_jacobian = mapping.inverse(points[inside])
    np.testing.assert_allclose(same_jacobian, jacobian[inside], rtol=1e-6)
    np.testing.assert_allclose(mapping.forward(located)[0], points[inside], atol=1e-6)
    if not isinstance(mapping, MultiChannel):
        np.testing.assert_allclose(located, random[inside], atol=1e-6)


@pytest.mark.parametrize("name", OUTGOING | COLLISIONS)
def test_momenta_are_conserved_and_on_shell(name):
    *_, points, jacobian = sample(name, 2000)
    points = points[jacobian > 0]
    incoming, outgoing = np.array([[ENERGY, 0, 0, 0]]), points
    if name in COLLISIONS:
        incoming, outgoing = points[:, :2].sum(axis=1), points[:, 2:]
        assert points[:, :2, 0].max() <= ENERGY / 2 * (1 + 1e-12)
    np.testing.assert_allclose(outgoing.sum(axis=1) - incoming, 0, atol=1e-8)
    squares = outgoing[..., 0] ** 2 - (outgoing[..., 1:] ** 2).sum(axis=-1)
    massive = "massive" in name or name == "one particle"
    expected = np.array(MASSES[: outgoing.shape[1]]) ** 2 if massive else 0
    np.testing.assert_allclose(squares - expected, 0, atol=1e-6)


def test_massless_rambo_is_flat():
    *_, jacobian = sample("RAMBO 7", 1000)
    np.testing.assert_allclose(jacobian, massless_volume(7), rtol=1e-6)


def test_invariants_flatten_their_own_shape():
    random = np.linspace(0.01, 0.99, 50)[:, None]
    s, jacobian = PEAK.forward(random)
    assert np.ptp(np.log(jacobian / ((s[:, 0] - 1600) ** 2 + 800**2))) < 1e-10
    s, jacobian = FALLING.forward(random)
    assert np.ptp(np.log(jacobian / (s[:, 0] + 500) ** 1.5)) < 1e-10


def test_channel_weights_find_the_shares_of_two_peaks_and_a_useless_channel_is_dropped():
    peaks = [BreitWigner(0.0, S, mass, 0.1) for mass in (30.0, 80.0, 55.0)]
    mixture, rng = MultiChannel.equal(peaks), np.random.default_rng(4)

    def weighted_sample():
        s, jacobian = mixture.forward(rng.random((20_000, 2)))
        return s, jacobian * (0.8 / peaks[0].inverse(s)[1] + 0.2 / peaks[1].inverse(s)[1])

    for _ in range(8):
        mixture = mixture.adapted(*weighted_sample())
    assert mixture.weights[:2] == pytest.approx([0.8, 0.2], abs=0.03)
    assert mixture.useful_channels(*weighted_sample(), lambda kept: True) == [0, 1]
    assert mixture.useful_channels(*weighted_sample(), lambda kept: 2 in kept) == [0, 1, 2]
