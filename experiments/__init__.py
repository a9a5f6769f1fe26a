"""Runnable studies and benchmarks. README.md gives each one's question and command."""
