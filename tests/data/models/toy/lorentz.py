from object_library import Lorentz, all_lorentz

_SPINS = {"S": 1, "F": 2, "V": 3, "T": 5}


def lorentz(legs, structure):
    spins = [_SPINS[letter] for letter in legs]
    return Lorentz(name=f"{legs}{len(all_lorentz) + 1}", spins=spins, structure=structure)


left = lorentz("FFS", "ProjM(2,1)")
right = lorentz("FFS", "ProjP(2,1)")
pseudoscalar = lorentz("FFS", "Gamma5(2,1)")
vector = lorentz("FFV", "Gamma(3,2,1)")
left_vector = lorentz("FFV", "Gamma(3,2,-1)*ProjM(-1,1)")
right_vector = lorentz("FFV", "Gamma(3,2,-1)*ProjP(-1,1)")
dipole = lorentz(
    "FFV", "P(-1,3)*Gamma(-1,2,-2)*Gamma(3,-2,1) - P(-1,3)*Gamma(3,2,-2)*Gamma(-1,-2,1)"
)
scalar_current = lorentz("VSS", "P(1,2) - P(1,3)")
seagull = lorentz("VVSS", "Metric(1,2)")
dual_fields = lorentz("VVS", "Epsilon(1,2,-1,-2)*P(-1,1)*P(-2,2)")
three_vectors = lorentz(
    "VVV",
    "Metric(1,2)*P(3,1) - Metric(1,2)*P(3,2) + Metric(2,3)*P(1,2) - Metric(2,3)*P(1,3)"
    " + Metric(1,3)*P(2,3) - Metric(1,3)*P(2,1)",
)
four_vectors = [
    lorentz("VVVV", f"Metric(1,{d})*Metric({b},{c}) - Metric(1,{c})*Metric({b},{d})")
    for b, c, d in ((2, 3, 4), (3, 2, 4), (4, 2, 3))
]
left_currents = lorentz("FFFF", "Gamma(-1,2,-2)*ProjM(-2,1)*Gamma(-1,4,-3)*ProjM(-3,3)")
crossed_currents = lorentz("FFFF", "Gamma(-1,4,-2)*ProjM(-2,1)*Gamma(-1,2,-3)*ProjM(-3,3)")
scalar_densities = lorentz("FFFF", "Identity(2,1)*Identity(4,3)")
five_legs = lorentz("FFSSS", "Identity(2,1)")
fermion_tensor = lorentz(
    "FFT",
    "P(1003,1)*Gamma(2003,2,1) - P(1003,2)*Gamma(2003,2,1)"
    " + P(2003,1)*Gamma(1003,2,1) - P(2003,2)*Gamma(1003,2,1)",
)
vector_tensor = lorentz("VVT", "Metric(1,1003)*Metric(2,2003) + Metric(1,2003)*Metric(2,1003)")
