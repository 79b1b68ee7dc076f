"""A CasADi expression as the C that a block would hold, compiled and callable."""

import ctypes

import numpy as np
from support import ROOT, need, run

from codegen.lowering.printer import Called, Printer
from codegen.rendering import _array

FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-shared", "-fPIC"]


def compiled(symbols, expression, folder):
    """Gives a function from the symbols' values to the expression's, column by column."""
    called = Called()
    printer = Printer(called)
    printer.name(symbols, [f"x[{k}]" for k in range(symbols.numel())], varying=True)
    statements = printer.assign([(f"y[{k}]", expression[k]) for k in range(expression.numel())])
    functions = called.functions | {"f": statements.before + statements.inside}
    parts = ['#include "wg_math.h"']
    parts += [_array(table, f"wg_table_{name}") for name, table in called.tables.items()]
    for name, body in functions.items():
        parts += [f"void {name}(const double *x, double *y) {{", "(void)x;", *body, "}"]
    library = folder / "f.so"
    arguments = [f"-I{ROOT}/templates/core", "-x", "c", "-", "-o", library, "-lm"]
    run(need("gcc"), *FLAGS, *arguments, input="\n".join(parts))

    def evaluate(point):
        x, y = np.array(point, float), np.zeros(expression.numel())
        ctypes.CDLL(str(library)).f(*(ctypes.c_void_p(each.ctypes.data) for each in (x, y)))
        return y

    return evaluate
