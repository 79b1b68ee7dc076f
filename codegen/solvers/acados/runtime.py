"""acados's shared libraries, as private copies that go with the build.

A process holds one library of each name, and casadi brings another `libhpipm.so`. So each copy
gets a name that is made from the content of them all.
"""

import hashlib
import shutil
from functools import cache
from pathlib import Path

from elftools.elf.dynamic import DynamicSection
from elftools.elf.elffile import ELFFile

from codegen.rendering import TEMPLATES
from codegen.solvers.acados.install import Acados

_LINKED = ("libacados.so", "libhpipm.so", "libblasfeo.so")


def linked_names(acados: Acados) -> list[str]:
    """What follows -l, for each library that our code calls."""
    names = _private_names(acados)
    return [names[name].removeprefix("lib").removesuffix(".so") for name in _LINKED]


def copy_runtime(acados: Acados, folder: Path) -> None:
    """The headers go along too, so that the folder can move."""
    shutil.copytree(acados.root / "include", folder / "src/acados/include")
    (folder / "lib").mkdir()
    names = _private_names(acados)
    for private, name in {private: name for name, private in names.items()}.items():
        (folder / "lib" / private).write_bytes(_renamed(acados.root / "lib" / name, names))
    shutil.copyfile(TEMPLATES / "acados/NOTICE", folder / "lib/NOTICE")


@cache
def _private_names(acados: Acados) -> dict[str, str]:
    """None is longer than the name that it replaces, so that it fits in its place."""
    paths = sorted((acados.root / "lib").glob("lib*.so*"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()
    names = {}
    for path in paths:
        stem = path.name.partition(".so")[0]
        own = hashlib.sha256(digest + stem.encode()).hexdigest()
        names[path.name] = f"{stem[:4]}{own[: len(stem) - 4]}.so"
    return names


def _renamed(library: Path, names: dict[str, str]) -> bytes:
    content = bytearray(library.read_bytes())
    with library.open("rb") as file:
        image = ELFFile(file)
        dynamic = next(each for each in image.iter_sections() if isinstance(each, DynamicSection))
        strings = image.get_section(dynamic["sh_link"])["sh_offset"]
        for tag in (*dynamic.iter_tags("DT_SONAME"), *dynamic.iter_tags("DT_NEEDED")):
            start = strings + tag["d_val"]
            name = content[start : content.index(0, start)].decode()
            content[start : start + len(name)] = (
                names.get(name, name).encode().ljust(len(name), b"\0")
            )
    return bytes(content)
