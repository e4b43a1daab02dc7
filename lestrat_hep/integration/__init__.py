"""Integrals and samples of any function, by LeStrat-Net and its companions. Knows no physics."""
