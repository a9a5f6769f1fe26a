"""Each paper has a module that recomputes its published figures. None is ever looked up."""
