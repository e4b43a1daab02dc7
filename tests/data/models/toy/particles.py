import parameters as P
from object_library import Particle


def particle(pdg, name, antiname, spin, color=1, charge=0, mass=P.ZERO, width=P.ZERO):
    return Particle(pdg, name, antiname, spin, color, mass, width, name, antiname, charge)


g = particle(21, "g", "g", 3, color=8)
a = particle(22, "a", "a", 3)
u = particle(2, "u", "u~", 2, color=3, charge=2 / 3)
t = particle(6, "t", "t~", 2, color=3, charge=2 / 3, mass=P.MT, width=P.WT)
e = particle(11, "e-", "e+", 2, charge=-1)
n1 = particle(1000022, "Chi1", "Chi1", 2, mass=P.MN1)
n2 = particle(1000023, "Chi2", "Chi2", 2, mass=P.MN2, width=P.WN2)
go = particle(1000021, "Gluino", "Gluino", 2, color=8, mass=P.MGO, width=P.WGO)
sq = particle(1000002, "Sq", "Sq~", 1, color=3, charge=2 / 3, mass=P.MSQ, width=P.WSQ)
lq = particle(42, "LQ", "LQ~", 1, color=3, charge=-1 / 3, mass=P.MLQ, width=P.WLQ)
zp = particle(32, "Zp", "Zp", 3, mass=P.MZP, width=P.WZP)
s8 = particle(9000008, "S8", "S8", 1, color=8, mass=P.MS8, width=P.WS8)
ps = particle(9000036, "Ps", "Ps", 1, mass=P.MPS, width=P.WPS)
gr = particle(39, "Gr", "Gr", 5, mass=P.MGR, width=P.WGR)

u_bar = u.anti()
t_bar = t.anti()
e_bar = e.anti()
sq_bar = sq.anti()
lq_bar = lq.anti()
