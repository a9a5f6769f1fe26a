"""This is `update`, in which real shifts correct a fitted network."""
