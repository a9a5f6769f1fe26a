"""The command `sensitivity` ranks the nodes and CPT entries on which delay depends."""
