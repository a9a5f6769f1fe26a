"""The command `fit failures` fits life and repair distributions to a failure log."""
