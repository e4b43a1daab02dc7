"""Helicity wavefunctions and Dirac algebra in the chiral basis, on batches.

A spinor or vector is a tuple of four arrays. Each has one axis a leg, of length two (helicity
-1, +1) if it depends on that leg and one if not, and the points along its last axis, so products
broadcast to every helicity combination. A spinor's first two components are left-handed.
"""

import numpy as np

from lestrat_hep._support.numeric import Array, Floats

Quad = tuple[Array, Array, Array, Array]


class Legs:
    """The external states of a batch of momenta (n, legs, 4), of which the first two come in."""

    def __init__(self, momenta: Floats, masses: tuple[float, ...]) -> None:
        self._momenta = np.ascontiguousarray(momenta.transpose(1, 2, 0))
        self._masses = masses

    def outflow(self, *legs: int) -> Quad:
        """The momentum that leaves through these legs."""
        total = np.sum([self._momenta[leg] * (1 if leg > 1 else -1) for leg in legs], axis=0)
        return total[0], total[1], total[2], total[3]

    def _helicity(self, leg: int) -> Floats:
        shape = [1] * (len(self._masses) + 1)
        shape[leg] = 2
        return np.array([-1.0, 1.0]).reshape(shape)

    def _direction(self, leg: int) -> tuple[Floats, Floats, Floats, Array]:
        """|p|, cos(theta / 2), sin(theta / 2) and exp(i phi)."""
        _, px, py, pz = self._momenta[leg]
        pt = np.sqrt(px * px + py * py)
        length = np.sqrt(pt * pt + pz * pz)
        large = np.sqrt(0.5 + 0.5 * np.abs(pz) / length)
        small = 0.5 * pt / (length * large)
        phase = np.divide(px + 1j * py, pt, out=np.ones(len(pt), complex), where=pt > 0)
        return length, np.where(pz > 0, large, small), np.where(pz > 0, small, large), phase

    def spinor(self, leg: int, pdg: int) -> Quad:
        """u for a fermion and v for an antifermion, not barred."""
        length, cosine, sine, phase = self._direction(leg)
        up = self._helicity(leg) * np.sign(pdg) > 0
        first = np.where(up, cosine, -sine * phase.conj())
        second = np.where(up, sine * phase, cosine)
        large = np.sqrt(self._momenta[leg, 0] + length)
        small = self._masses[leg] / large
        left, right = np.where(up, small, large), np.where(up, large, small) * np.sign(pdg)
        return left * first, left * second, right * first, right * second

    def polarisation(self, leg: int) -> Quad:
        """A gluon's polarisation vector, conjugated if it goes out."""
        _, cosine, sine, phase = self._direction(leg)
        along = -self._helicity(leg) * np.sqrt(0.5)
        across = (1j if leg > 1 else -1j) * np.sqrt(0.5)
        polar = along * (cosine * cosine - sine * sine)
        x, y = polar * phase.real - across * phase.imag, polar * phase.imag + across * phase.real
        return np.zeros(1), x, y, -2 * along * sine * cosine


def dot(a: Quad, b: Quad) -> Array:
    product: Array = a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]
    return product


def combine(a: Quad, x: Array | complex, b: Quad, y: Array | complex) -> Quad:
    """x a + y b."""
    return x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2], x * a[3] + y * b[3]


def slash(a: Quad, psi: Quad) -> Quad:
    plus, minus, up, down = a[0] + a[3], a[0] - a[3], a[1] + 1j * a[2], a[1] - 1j * a[2]
    return (
        minus * psi[2] - down * psi[3],
        plus * psi[3] - up * psi[2],
        plus * psi[0] + down * psi[1],
        minus * psi[1] + up * psi[0],
    )


def radiate(
    psi: Quad, vector: Quad, outflow: Quad, mass: float, width: float, barred: bool
) -> Quad:
    """A spinor after a vector is attached and it has propagated, with `outflow` leaving both."""
    if barred:
        vector = vector[0].conj(), vector[1].conj(), vector[2].conj(), vector[3].conj()
    sign = 1.0 if barred else -1.0
    attached = slash(vector, psi)
    scale = 1.0 / (dot(outflow, outflow) - mass * mass - sign * 1j * mass * width)
    return combine(slash(outflow, attached), sign * scale, attached, mass * scale)


def currents(bra: Quad, ket: Quad) -> tuple[Quad, Quad]:
    """bar(bra) gamma^mu P ket, for the left- and the right-handed projector."""

    def pauli(i: int, sign: float) -> Quad:
        a, b = bra[i].conj(), bra[i + 1].conj()
        aa, ab, ba, bb = a * ket[i], a * ket[i + 1], b * ket[i], b * ket[i + 1]
        return aa + bb, sign * (ab + ba), sign * 1j * (ba - ab), sign * (aa - bb)

    return pauli(0, -1.0), pauli(2, 1.0)


def vector_current(bra: Quad, ket: Quad) -> Quad:
    left, right = currents(bra, ket)
    return combine(left, 1.0, right, 1.0)


def squared(amplitude: Array) -> Floats:
    """|amplitude|^2 as (helicity combinations, n)."""
    square: Floats = amplitude.real**2 + amplitude.imag**2
    return square.reshape(-1, square.shape[-1])
