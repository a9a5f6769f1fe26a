"""These functions read what happened in each row of a log, in the words that people and programs use."""

import itertools
import re
from collections.abc import Mapping

import pandas as pd

from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.reading.headers import bare
from quaysim.reading.names import fold
from quaysim.reading.sheet import Sheet
from quaysim.reading.toml import package_data
from quaysim.terminal.nodes import PM_LEVELS

#: Events at the same time are taken in the order of these kinds. An `ORIGIN` is a
#: failure at which a record opens: it is repaired, but no life was seen to lead to it.
START, ORIGIN, FAILURE, PM, RENEWAL, END, IGNORED = range(7)

MAX_LEVELS = 6
INEXACT = (
    "a failure that is known only to lie before a time, or between two, is left- or "
    "interval-censored, and cannot be fitted"
)

VOCABULARY = package_data(__package__, "vocabulary.toml")
_LEVELS = (*PM_LEVELS, "year")
_MEANINGS = {"failure": FAILURE, "pm": PM, "start": START, "end": END, "ignore": IGNORED}
_MEANINGS |= dict.fromkeys(_LEVELS, PM)
_SYNONYMS = {word: name for name, words in VOCABULARY["events"].items() for word in words}
_KINDS = {word: _MEANINGS[name] for word, name in _SYNONYMS.items()}
_KINDS_OF_MOVE = ("discharge", "load", "landside")  # These meanings are for a move log.
_INEXACT_WORDS = ("left", "left_censored", "interval", "interval_censored")
_CENSORED_LETTERS = ("s", "c", "r", "rc", "uf", "nf")  # beside an F
_YES_AND_NO = (("yes", "no"), ("y", "n"), ("true", "false"), ("t", "f"))


def kinds_of(sheet: Sheet, name: str, units: pd.Series, *, strict: bool) -> pd.Series:
    """Return each row's kind of event, from the column `event` or `censored`.

    Unless `strict`, a word of no known kind is reported and missing, as are those to be ignored.
    """
    text = sheet.text(name, blank=True)
    words = _words(text)
    user_kinds = {
        word: _MEANINGS[meaning] for word, meaning in _declared(sheet.options.events).items()
    }
    if name == "censored" and "event" in sheet:
        user_kinds = {}
    elif absent := [quoted(word) for word in user_kinds if not (words == word).any()]:
        sheet.note(f"{sheet.header(name)} has no {listing(absent)} of input.events")
    sheet.check(
        name, ~words.isin(set(_INEXACT_WORDS) - set(user_kinds)), f"an exact time; {INEXACT}"
    )

    known = _KINDS | _codes(sheet, name, words, units, user_kinds) | user_kinds
    kinds = words.map({word: _kind(word, known) for word in words.unique()}).astype(float)
    unknown = kinds.isna()
    how = "say what a word means with --set input.events.WORD=failure, or pm, end or ignore"
    if strict or not (name == "censored" or (kinds == FAILURE).any()):
        coded = words[unknown].str.fullmatch(r"-?\d+").any()
        sheet.check(
            name,
            ~unknown,
            f"failure, pm, start or end; {how}; --column {name}= makes every row a failure"
            + (f"; {INEXACT}" if coded else ""),
        )
    elif unknown.any():
        counts = (f"{quoted(word)} ({n:,})" for word, n in text[unknown].value_counts().items())
        sheet.note(
            f"{unknown.sum():,} rows are neither a failure nor a PM by their "
            f"{sheet.header(name)}, and their time counts as up time: {listing(counts)}; {how}"
        )
    sheet.leave_out(kinds.index[kinds == IGNORED], "the events to ignore")
    return kinds.mask(kinds == IGNORED)


def share_understood(cells: pd.Series, events: Mapping[str, str], *, codes: bool) -> float:
    """Return the share of cells that name an event. Without `codes`, one must name a failure in words."""
    words = _words(cells.astype("str").fillna(""))
    known = _KINDS | {word: _MEANINGS[meaning] for word, meaning in _declared(events).items()}
    kinds = words.map({word: _kind(word, known) for word in words.unique()})
    if not codes:
        return float(kinds.notna().mean()) if (kinds == FAILURE).any() else 0.0
    flags = words.isin([*_INEXACT_WORDS, *_CENSORED_LETTERS, *itertools.chain(*_YES_AND_NO)])
    numbers = words.str.fullmatch(r"-?\d+")  # worth a refusal, if no other column is better
    return float(
        (kinds.notna() | flags | words.isin(["-1", "0", "1"])).mean() + numbers.mean() / 1e6
    )


def _word(cell: str) -> str:
    return re.sub(r"[.,]0+$", "", fold(cell).replace("\u2212", "-"))


def _words(text: pd.Series) -> pd.Series:
    return text.map({cell: _word(cell) for cell in text.unique()})


def _kind(word: str, known: Mapping[str, int]) -> int | None:
    return known.get(word, FAILURE if word.startswith(("fault_", "failure_")) else None)


def _declared(events: Mapping[str, str]) -> dict[str, str]:
    """Return the user's words, each with its key of `_MEANINGS`."""
    meanings = {
        word: _SYNONYMS.get(fold(meaning), fold(meaning))
        for word, meaning in events.items()
        if fold(meaning) not in _KINDS_OF_MOVE
    }
    for word, meaning in meanings.items():
        if meaning not in _MEANINGS:
            raise InputError(
                f"input.events: found {quoted(events[word])} for {quoted(word)}; "
                + suggestion(meaning, _MEANINGS)
            )
    return {_word(word): meaning for word, meaning in meanings.items()}


def _codes(
    sheet: Sheet, name: str, words: pd.Series, units: pd.Series, user_kinds: Mapping[str, int]
) -> dict[str, int]:
    """Interpret numbers, letters and yes or no, whose meanings depend on the header and on each other."""
    header, present = bare(sheet.require(name)), set(words.unique())
    censors = name == "censored" or header in VOCABULARY["columns"]["censored"]
    ambiguous = header in VOCABULARY["headers"]["ambiguous"]
    yes, no = (END, FAILURE) if censors or ambiguous else (FAILURE, END)
    codes = {word: kind for pair in _YES_AND_NO for word, kind in zip(pair, (yes, no), strict=True)}
    if "f" in present and "t" not in present:
        codes = {"f": FAILURE, **dict.fromkeys(_CENSORED_LETTERS, END)}
    elif not present <= {*codes, *user_kinds, "0", "1", ""}:
        codes = {}  # among other words, a letter may stand for anything

    declared_codes = [code for code in "01" if user_kinds.get(code) in (FAILURE, END)]
    if declared_codes and "-1" not in present:
        codes[str(1 - int(declared_codes[0]))] = FAILURE + END - user_kinds[declared_codes[0]]
    elif censors:
        codes |= {"1": END, "0": FAILURE}
    elif ambiguous:
        sheet.check(
            name,
            ~words.isin({"0", "1"} - set(user_kinds)),
            "F or C, since programs disagree on whether 1 is a failure or a censored life; "
            "settle it with --set input.events.1=failure or --set input.events.1=end",
        )
    elif "-1" in present:  # studies of maintenance write a failure so
        codes |= {"-1": FAILURE, "1": PM, "0": END}
        minus = words == "-1"
        if (
            present == {"-1", "1"}
            and "-1" not in user_kinds
            and (minus.groupby(units).sum() == 1).all()
        ):
            sheet.check(
                name,
                ~minus,
                "failure, pm or end, since with one -1 for each unit it may mean either a failure "
                "or the end of a record; settle it with --set input.events.-1=failure or =end",
            )
        if user_kinds.get("-1") == END:
            codes["1"] = FAILURE
    elif header == "status" and present == {"1", "2"} and not user_kinds:  # as R's Surv takes them
        codes |= {"2": FAILURE, "1": END}
    else:
        codes |= {"1": FAILURE, "0": END}

    names = {FAILURE: "a failure", PM: "a PM", END: "a record's end"}
    read = [
        f"{code} as {names[kind]}"
        for code, kind in codes.items()
        if code in present - {*user_kinds}
    ]
    if read:
        sheet.note(f"{sheet.header(name)}: read {listing(read)}")
    return codes


def levels_of(sheet: Sheet, is_pm: pd.Series) -> pd.Series:
    """Return the level of each PM, from its `level` or its event's word, and empty text for other rows."""
    user_levels = {
        word: meaning
        for word, meaning in _declared(sheet.options.events).items()
        if meaning in _LEVELS
    }
    levels = pd.Series("", is_pm.index, dtype="str")
    if "level" in sheet:
        levels = folded(sheet.text("level", blank=True)).mask(sheet.blanks("level"), "")
    if user_levels and "event" in sheet:
        levels = _words(sheet.text("event", blank=True)).map(user_levels).fillna(levels)
    levels = levels.where(is_pm, "")
    if (count := levels[is_pm & (levels != "year")].nunique()) > MAX_LEVELS:
        sheet.note(
            f"has {count:,} levels of PM, more than the {MAX_LEVELS} that can be "
            "told apart, so all were taken as one"
        )
        return levels.where(levels == "year", "")
    return levels


def folded(text: pd.Series) -> pd.Series:
    return text.map({cell: fold(cell) for cell in text.unique()})
