"""`python -m gridfolk`."""

from gridfolk.cli import main

main()
