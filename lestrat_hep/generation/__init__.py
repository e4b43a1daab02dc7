"""Ties the parts together: train, generate, target, save and distribute."""
