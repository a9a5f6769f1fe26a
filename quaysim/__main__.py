"""``python -m quaysim`` is the same as ``quaysim``."""

from quaysim.cli.app import main

main()
