"""`observe` joins a terminal's records into a table of shifts, and says where the crane hours went."""
