"""The decks of the `rosco` wheel, and changes to a copy of one."""

from modelspec.decks.files import DeckFile

NREL = "NREL-5MW/NREL-5MW.fst"
MONOPILE = "IEA-15-240-RWT/IEA-15-240-RWT-Monopile/IEA-15-240-RWT-Monopile.fst"
SEMI = "IEA-15-240-RWT/IEA-15-240-RWT-UMaineSemi/IEA-15-240-RWT-UMaineSemi.fst"


def change(path, **entries):
    file = DeckFile(path)
    for key, value in entries.items():
        file[key] = str(value)
    path.write_bytes("".join(file.lines).encode("latin-1"))


def swap(path, old, new):
    content = path.read_bytes()
    assert old.encode("latin-1") in content
    path.write_bytes(content.replace(old.encode("latin-1"), new.encode("latin-1"), 1))


def part(primary, ending):
    return next(primary.parent.glob(f"*{ending}"))
