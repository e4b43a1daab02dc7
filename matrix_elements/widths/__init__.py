"""Decay widths at tree level, for MadGraph's "Auto" and `compute_widths`."""
