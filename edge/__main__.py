"""`python -m edge` is the `echodock` command."""

from edge.cli.main import main

main()
