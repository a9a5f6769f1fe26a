"""This package reads fault trees, solves them exactly, and turns them into networks."""
