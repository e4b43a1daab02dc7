"""What a point weighs: the setup, flavour groups, channels, the target and the integrand."""
