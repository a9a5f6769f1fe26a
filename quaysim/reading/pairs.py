"""Text of the form ``name=value``."""

from quaysim.base.errors import InputError, quoted


def pair(text: str, place: str, form: str) -> tuple[str, str]:
    """What stands before and after the first ``=``. An error names the `place` and the `form`."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise InputError(f"{place}: found {quoted(text)}, expected {form}")
    return name, value
