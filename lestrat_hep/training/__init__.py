"""From an integrand to a sampler: proposals, features, calibration and importance regions."""
