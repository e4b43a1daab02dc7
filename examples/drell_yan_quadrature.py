"""u u~ > e+ e- at leading order by Gauss-Legendre quadrature, with no Monte Carlo in it.

The formula is the textbook's, with MadGraph's default parameters and lepton cuts, 13 TeV
protons, and the dilepton mass as the scale. Only the parton densities come from lestrat_hep.
"""

from itertools import pairwise

import numpy as np

from lestrat_hep.collider.pdf import DEFAULT_SET, open_pdf

ALPHA, FERMI, MZ, WIDTH = 1 / 132.507, 1.16639e-5, 91.188, 2.441404
ENERGY, LEAST_PT, MOST_RAPIDITY = 13_000.0, 10.0, 2.5
PICOBARNS = 0.3893793721e9  # in 1 / GeV^2
PDF = open_pdf(DEFAULT_SET)


def nodes(low, high, count):
    x, w = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (x + 1) / 2, (high - low) * w / 2


def couplings_squared(s):
    """The sum over the chiralities of quark and lepton of |photon + Z|^2, in units of e^4."""
    sine2 = 0.5 - np.sqrt(0.25 - np.pi * ALPHA / (np.sqrt(2) * FERMI * MZ**2))
    z = s / (s - MZ**2 + 1j * MZ * WIDTH) / (sine2 * (1 - sine2))
    quark, lepton = (0.5 - 2 / 3 * sine2, -2 / 3 * sine2), (-0.5 + sine2, sine2)
    return sum(np.abs(-2 / 3 + a * b * z) ** 2 for a in quark for b in lepton)


def spectrum(masses):
    """d sigma / dm in pb / GeV."""
    mass = np.asarray(masses, float)[:, None]
    reach = np.minimum(np.log(ENERGY / mass), MOST_RAPIDITY)
    y, dy = nodes(-reach, reach, 120)
    by_pt = np.sqrt(np.maximum(1 - (2 * LEAST_PT / mass) ** 2, 0))
    cosine = np.minimum(by_pt, np.tanh(MOST_RAPIDITY - np.abs(y)))
    angular = 2 * (cosine + cosine**3 / 3)  # the cuts are symmetric, so the odd term drops out
    partonic = np.pi * ALPHA**2 / (24 * mass**2) * couplings_squared(mass**2) * angular
    scale = np.broadcast_to(mass, y.shape).ravel()
    quark, antiquark = (
        PDF.xf([pdg], scale / ENERGY * np.exp(sign * y.ravel()), scale).reshape(y.shape)
        for pdg, sign in ((2, 1), (-2, -1))
    )
    return PICOBARNS * np.sum(2 / mass * quark * antiquark * partonic * dy, axis=1)


def cross_sections(edges=(2 * LEAST_PT, ENERGY)):
    """The cross section in pb between each two masses."""
    knots = np.concatenate(
        [np.geomspace(20, ENERGY, 40), MZ + WIDTH * np.arange(-6, 7), [20.2, 21]]
    )
    result = []
    for low, high in pairwise(edges):
        cuts = np.unique([low, high, *knots[(knots > low) & (knots < high)]])
        masses, weights = nodes(cuts[:-1, None], cuts[1:, None], 8)
        result.append(spectrum(masses.ravel()) @ weights.ravel())
    return np.array(result)


if __name__ == "__main__":
    print(f"u u~ > e+ e-: {cross_sections()[0]:.5g} pb")
