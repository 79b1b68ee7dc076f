"""Finds acados: the user's own through ACADOS_SOURCE_DIR, else the copy in our wheel."""

import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path

from modelspec.errors import ToolError

_BUNDLED = Path(__file__).parents[2] / "_acados"
_INSTEAD = "set ACADOS_SOURCE_DIR to your own build, or use --solver native"


@dataclass(frozen=True)
class Acados:
    root: Path  # holds include/ and lib/
    python_package: Path
    renderer: Path
    bundled: bool

    def declaration(self, function: str) -> str:
        """Its parameters, which differ between versions."""
        header = (self.root / "include/acados_c/ocp_nlp_interface.h").read_text(encoding="utf-8")
        return parameters_of(function, header)


def parameters_of(function: str, header: str) -> str:
    found = re.search(rf"\b{function}\(([^)]*)\)", header)
    if not found:
        raise ToolError(f"this version of acados has no {function}; use --solver native")
    return found[1]


def python_package() -> tuple[Path, Path]:
    """Where `acados_template` is, if it is there at all, and the root that goes with it."""
    if given := os.environ.get("ACADOS_SOURCE_DIR"):
        root = Path(given).absolute()
        return root / "interfaces/acados_template/acados_template", root
    return _BUNDLED / "acados_template", _BUNDLED / "install"


def find_acados() -> Acados:
    if platform.system() != "Linux":
        raise ToolError("the acados back end runs only on Linux; use --solver native")
    bundled_renderer = _BUNDLED / "install/bin/t_renderer"
    package, root = python_package()
    if not os.environ.get("ACADOS_SOURCE_DIR"):
        if not bundled_renderer.is_file():
            raise ToolError(f"no acados is bundled for {platform.machine()}; {_INSTEAD}")
        if platform.machine() == "x86_64" and "avx2" not in Path("/proc/cpuinfo").read_text():
            raise ToolError(f"the bundled acados needs a processor with AVX2; {_INSTEAD}")
        return Acados(root, package, bundled_renderer, True)
    for needed in (package, root / "lib/libacados.so", root / "include/acados_c"):
        if not needed.exists():
            raise ToolError(f"ACADOS_SOURCE_DIR: {needed} is missing; run `make install` in acados")
    # The bundled renderer is too old for current templates.
    renderers = [Path(os.environ.get("TERA_PATH", "")), root / "bin/t_renderer"]
    renderer = next((path for path in renderers if path.is_file()), None)
    if renderer is None:
        raise ToolError(
            f"ACADOS_SOURCE_DIR: {root / 'bin/t_renderer'} is missing; "
            "get it from https://github.com/acados/tera_renderer/releases"
        )
    return Acados(root, package, renderer.absolute(), False)
