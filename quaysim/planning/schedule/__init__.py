"""The command `plan schedule` finds the dates of the yearly maintenance stops."""
