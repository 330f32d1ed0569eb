"""Finding, installing and running the process in which the solvers live."""
