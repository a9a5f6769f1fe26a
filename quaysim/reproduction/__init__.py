"""Published figures beside ours, with a module for each paper. Ours are computed, never looked up."""
