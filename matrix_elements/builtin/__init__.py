"""Tree-level helicity amplitudes for lepton pairs, top pairs and one further gluon."""
