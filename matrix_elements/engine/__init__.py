"""Tree-level amplitudes of any model, by off-shell recursion. docs/amplitudes.md has the method."""
