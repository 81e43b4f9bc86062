"""Large problems in a spectrahedron or a nuclear-norm ball, where y is known only by its factors."""
