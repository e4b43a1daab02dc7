"""MadGraph's process syntax, and the subprocesses that it stands for."""
