"""The study: every input of a run, validated."""
