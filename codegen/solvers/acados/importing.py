"""Lets a controller's file `import acados_template`, where the user has installed none."""

import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from types import ModuleType
from typing import Any

from codegen.solvers.acados.install import python_package

_NAME = "acados_template"


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        # Without ACADOS_SOURCE_DIR, each new AcadosOcp would print a warning and guess a folder.
        package, root = python_package()
        for name, each in list(sys.modules.items()):
            if name.startswith(f"{_NAME}.") and hasattr(each, "get_acados_path"):
                vars(each)["get_acados_path"] = lambda: str(root)


class _Finder:
    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        start = python_package()[0] / "__init__.py" if name == _NAME else None
        if not (start and start.is_file()):
            return None
        return spec_from_file_location(name, start, loader=_Loader(name, str(start)))


def offer_acados_template() -> None:
    """It is looked for last, so one that the user has installed comes first."""
    sys.meta_path.append(_Finder)
