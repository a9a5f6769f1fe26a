"""The documented functions behind the commands."""
