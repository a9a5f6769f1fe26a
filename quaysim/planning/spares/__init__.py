"""The command `plan spares` finds replacement ages and stock levels."""
