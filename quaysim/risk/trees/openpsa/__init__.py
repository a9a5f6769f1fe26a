"""This package reads fault trees in the Open-PSA Model Exchange Format.

What would change a result and is not supported is refused by name. What stands beside the fault
trees, such as an event tree, is named in a note.
"""
