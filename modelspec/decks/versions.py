"""Which OpenFAST a deck is written for. No file says so, but each release adds entries."""

from collections.abc import Callable

from modelspec.decks.files import DeckFile

Release = tuple[int, ...]
Mark = tuple[Release, DeckFile, str]  # from that release on, the file has that entry

# Oldest first: the release, the primary file's entry that names the file, and what that gained.
_ADDED: list[tuple[Release, str, str]] = [
    ((4, 0), "", "CompSeaSt"),
    ((4, 0), "EDFile", "YawFrctMod"),
    ((4, 1), "HydroFile", "NPropSetsCyl"),
    ((4, 2), "EDFile", "HubIner_Teeter"),
    ((5, 0), "", "NRotors"),
    ((5, 0), "EDFile", "PitchDOF"),
    ((5, 0), "ServoFile", "PitNeut(1)"),
]
_BEFORE: dict[Release, str] = {
    (4, 0): "3 or older",
    (4, 1): "4.0 or older",
    (4, 2): "4.1 or older",
    (5, 0): "4",
}


def version_marks(primary: DeckFile, part: Callable[[str], DeckFile]) -> list[Mark]:
    """`part` opens the file that an entry of `primary` names."""
    return [
        (since, part(key) if key else primary, entry)
        for since, key, entry in _ADDED
        if key != "HydroFile" or primary.number("CompHydro")
    ]


def mismatch(marks: list[Mark], release: Release) -> str | None:
    """Names a file that this release cannot read."""
    for since, file, entry in marks:
        if since <= release and entry not in file:
            return f"{file.path}: is written for OpenFAST {_BEFORE[since]} (it lacks {entry})"
    for since, file, entry in sorted(marks, key=lambda mark: mark[0], reverse=True):
        if since > release and entry in file:
            return f"{file.path}: is written for OpenFAST {since[0]}.{since[1]} (it has {entry})"
    return None


def is_before_four(primary: DeckFile) -> bool:
    return _ADDED[0][2] not in primary
