"""Observables, histograms, tests and the report that compare two samples."""
