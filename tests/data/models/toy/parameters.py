from object_library import Parameter


def external(name, value, block, code):
    return Parameter(name, "external", "real", value, name, lhablock=block, lhacode=[code])


def internal(name, value, kind="real"):
    return Parameter(name, "internal", kind, value, name)


ZERO = internal("ZERO", "0.0")
aEWM1 = external("aEWM1", 128.0, "SMINPUTS", 1)
aS = external("aS", 0.118, "SMINPUTS", 3)
gL = external("gL", 0.4, "TOY", 1)
gR = external("gR", 0.25, "TOY", 2)
angle = external("angle", 0.7, "TOY", 3)
Lambda = external("Lambda", 900.0, "TOY", 4)
ratio = external("ratio", 1.5, "TOY", 5)
MT = external("MT", 170.0, "MASS", 6)
MN1 = external("MN1", 60.0, "MASS", 1000022)
MN2 = external("MN2", -140.0, "MASS", 1000023)
MGO = external("MGO", 310.0, "MASS", 1000021)
MSQ = external("MSQ", 390.0, "MASS", 1000002)
MZP = external("MZP", 250.0, "MASS", 32)
MS8 = external("MS8", 420.0, "MASS", 9000008)
MPS = external("MPS", 95.0, "MASS", 9000036)
MGR = external("MGR", 560.0, "MASS", 39)
WT = external("WT", 1.4, "DECAY", 6)
WN2 = external("WN2", 0.8, "DECAY", 1000023)
WGO = external("WGO", 4.0, "DECAY", 1000021)
WSQ = external("WSQ", 6.0, "DECAY", 1000002)
WZP = external("WZP", 5.0, "DECAY", 32)
WS8 = external("WS8", 7.0, "DECAY", 9000008)
WPS = external("WPS", 0.5, "DECAY", 9000036)
WGR = external("WGR", 12.0, "DECAY", 39)
WLQ = external("WLQ", 3.0, "DECAY", 42)
G = internal("G", "2*cmath.sqrt(aS)*cmath.sqrt(cmath.pi)")
ee = internal("ee", "2*cmath.sqrt(cmath.pi/aEWM1)")
MLQ = internal("MLQ", "ratio*MZP")
twist = internal("twist", "cmath.cos(angle) + complex(0,1)*cmath.sin(angle)", "complex")
