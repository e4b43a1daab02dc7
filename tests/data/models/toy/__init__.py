"""A small model with one of everything: Majorana fermions (one of negative mass, one an octet),
coloured scalars, clashing fermion flows, four-fermion and five-leg vertices, and spin 2.

Its strong interactions are gauge invariant. The rest describes nothing.
"""

import coupling_orders
import function_library
import lorentz
import object_library
import vertices

all_particles = object_library.all_particles
all_parameters = object_library.all_parameters
all_couplings = object_library.all_couplings
all_lorentz = lorentz.all_lorentz
all_vertices = vertices.all_vertices
all_orders = coupling_orders.all_orders
all_functions = function_library.all_functions
gauge = [0]
