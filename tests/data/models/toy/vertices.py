import couplings as C
import lorentz as L
import particles as P
from object_library import Vertex, all_vertices


def vertex(particles, *terms):
    """Each term is a colour structure, a Lorentz structure and a coupling."""
    colours = list(dict.fromkeys(term[0] for term in terms))
    structures = list(dict.fromkeys(term[1] for term in terms))
    couplings = {(colours.index(c), structures.index(s)): value for c, s, value in terms}
    Vertex(f"V_{len(all_vertices) + 1}", particles, colours, structures, couplings)


DELTA = "Identity(1,2)"

vertex([P.g, P.g, P.g], ("f(1,2,3)", L.three_vectors, C.three_gluons))
vertex(
    [P.g, P.g, P.g, P.g],
    ("f(-1,1,2)*f(3,4,-1)", L.four_vectors[0], C.strong_squared),
    ("f(-1,1,3)*f(2,4,-1)", L.four_vectors[1], C.strong_squared),
    ("f(-1,1,4)*f(2,3,-1)", L.four_vectors[2], C.strong_squared),
)
for pair in ([P.u_bar, P.u], [P.t_bar, P.t]):
    vertex([*pair, P.g], ("T(3,2,1)", L.vector, C.strong))
    vertex([*pair, P.a], (DELTA, L.vector, C.quark))
    vertex([*pair, P.zp], (DELTA, L.left_vector, C.left), (DELTA, L.right_vector, C.right))
    vertex([*pair, P.s8], ("T(3,2,1)", L.left, C.twisted), ("T(3,2,1)", L.right, C.untwisted))
for pair in ([P.sq_bar, P.sq], [P.lq_bar, P.lq]):
    vertex([P.g, *pair], ("T(1,3,2)", L.scalar_current, C.strong_opposite))
    vertex(
        [P.g, P.g, *pair],
        ("T(1,-1,3)*T(2,4,-1)", L.seagull, C.strong_squared),
        ("T(1,4,-1)*T(2,-1,3)", L.seagull, C.strong_squared),
    )
vertex([P.g, P.s8, P.s8], ("f(1,2,3)", L.scalar_current, C.adjoint))
vertex(
    [P.g, P.g, P.s8, P.s8],
    ("f(-1,1,3)*f(2,4,-1)", L.seagull, C.strong_squared),
    ("f(-1,1,4)*f(2,3,-1)", L.seagull, C.strong_squared),
)
vertex([P.go, P.go, P.g], ("f(3,2,1)", L.vector, C.adjoint))
vertex([P.e_bar, P.e, P.a], ("1", L.vector, C.electron))
vertex([P.e_bar, P.e, P.zp], ("1", L.left_vector, C.no_power))

# Majorana fermions
vertex([P.u_bar, P.go, P.sq], ("T(2,3,1)", L.left, C.gluino))
vertex([P.go, P.u, P.sq_bar], ("T(1,2,3)", L.right, C.gluino))
for neutralino, forward, backward in ((P.n1, C.left, C.left), (P.n2, C.twisted, C.untwisted)):
    vertex([P.u_bar, neutralino, P.sq], ("Identity(1,3)", L.left, forward))
    vertex([neutralino, P.u, P.sq_bar], ("Identity(2,3)", L.right, backward))
for pair in ([P.n1, P.n1], [P.n2, P.n1]):
    vertex([*pair, P.zp], ("1", L.left_vector, C.left), ("1", L.right_vector, C.opposite))
vertex([P.n2, P.n1, P.a], ("1", L.dipole, C.dimension_five))

# Two fermions that both flow in, or both out
vertex([P.e_bar, P.u_bar, P.lq], ("Identity(2,3)", L.left, C.twisted))
vertex([P.e, P.u, P.lq_bar], ("Identity(2,3)", L.right, C.untwisted))

# Contact interactions
vertex([P.e_bar, P.e, P.u_bar, P.u], ("Identity(3,4)", L.left_currents, C.dimension_six))
vertex(
    [P.u_bar, P.u, P.u_bar, P.u],
    ("Identity(1,2)*Identity(3,4)", L.left_currents, C.dimension_six),
    ("Identity(1,4)*Identity(2,3)", L.crossed_currents, C.dimension_six),
)
vertex([P.t_bar, P.t, P.u_bar, P.u], ("T(-1,2,1)*T(-1,4,3)", L.scalar_densities, C.dimension_six))
vertex([P.t_bar, P.t, P.ps, P.ps, P.ps], (DELTA, L.five_legs, C.dimension_six))
vertex([P.t_bar, P.t, P.ps], (DELTA, L.pseudoscalar, C.real))
vertex([P.a, P.a, P.ps], ("1", L.dual_fields, C.dimension_five))

# Spin 2
vertex([P.e_bar, P.e, P.gr], ("1", L.fermion_tensor, C.dimension_five))
vertex([P.t_bar, P.t, P.gr], (DELTA, L.fermion_tensor, C.dimension_five))
vertex([P.zp, P.zp, P.gr], ("1", L.vector_tensor, C.massive))
