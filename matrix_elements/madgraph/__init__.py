"""Matrix elements from the standalone Fortran output of MadGraph5_aMC@NLO."""
