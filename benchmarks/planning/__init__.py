"""The planning tools beside independent solvers. Start at `antenna` or `crowding`."""
