"""This package holds what knows nothing of terminals: errors, arrays, formats and compilation."""
