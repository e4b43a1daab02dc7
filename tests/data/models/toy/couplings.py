from object_library import Coupling, all_couplings


def coupling(value, **order):
    return Coupling(name=f"GC_{len(all_couplings) + 1}", value=value, order=order)


strong = coupling("complex(0,1)*G", QCD=1)
three_gluons = coupling("-G", QCD=1)
adjoint = coupling("G", QCD=1)
strong_opposite = coupling("-complex(0,1)*G", QCD=1)
strong_squared = coupling("complex(0,1)*G**2", QCD=2)
electron = coupling("-complex(0,1)*ee", QED=1)
quark = coupling("2*complex(0,1)*ee/3.", QED=1)
left = coupling("complex(0,1)*gL", NP=1)
right = coupling("complex(0,1)*gR", NP=1)
opposite = coupling("-complex(0,1)*gL", NP=1)
twisted = coupling("complex(0,1)*gL*twist", NP=1)
untwisted = coupling("complex(0,1)*gL*complexconjugate(twist)", NP=1)
real = coupling("gR", NP=1)
gluino = coupling("-complex(0,1)*G*cmath.sqrt(2)", QCD=1)
no_power = coupling("complex(0,1)*(gR + G**2/10.)", NP=1)
dimension_five = coupling("complex(0,1)*gR/Lambda", NP=1)
dimension_six = coupling("complex(0,1)*gL/Lambda**2", NP=2)
massive = coupling("complex(0,1)*gR*MZP**2/Lambda", NP=1)
