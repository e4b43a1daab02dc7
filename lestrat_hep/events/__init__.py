"""The columnar event batch, and LHE and ROOT files."""
