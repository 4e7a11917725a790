"""`python -m sparsenet`."""

from sparsenet.cli import main

main()
