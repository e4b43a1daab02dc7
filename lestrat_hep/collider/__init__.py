"""Beams, PDFs, scales, cuts and the run card: everything in a weight but |M|^2."""
