"""Stands in for the program `openfast`: gives a recorded run to the library that the case names.

With STOP_AT in its environment, it breaks off after that many calls. With NAN_AT, its power is
not a number at that call.
"""

import ctypes
import os
import re
import sys
from pathlib import Path

RECORDED = Path(__file__).parents[1] / "recorded"
RECORDS = (20, 21, 4, 23, 15, 27, 24, 37, 53, 110)  # of the log's columns from the fifth on


def entry(path, key):
    return re.search(rf'(?m)^\s*"?([^"\s]+)"?\s+{key}\b', Path(path).read_text())[1]


def main(primary):
    servo = entry(primary, "ServoFile")
    discon = ctypes.CDLL(str(Path(entry(servo, "DLL_FileName")).absolute())).DISCON
    settings, swap = entry(servo, "DLL_InFile").encode(), (ctypes.c_float * 3300)()
    swap[2], swap[48], swap[49] = float(entry(servo, "DLL_DT")), 1000, len(settings) + 1
    fail, message = ctypes.c_int(), ctypes.create_string_buffer(1000)
    calls = (RECORDED / "openfast_calls.csv").read_text().splitlines()[2:]
    stop = int(os.environ.get("STOP_AT", len(calls)))
    for number, line in enumerate(calls[:stop]):
        time, _, _, _, *measured = map(float, line.split(","))
        swap[0], swap[1] = min(number, 1), time
        for record, value in zip(RECORDS, measured, strict=True):
            swap[record - 1] = value
        discon(swap, ctypes.byref(fail), settings, b"", message)
        print(f" Time: {time:.0f} of 6 seconds.", end="\r")
    swap[0] = -1
    discon(swap, ctypes.byref(fail), settings, b"", message)
    lines = (RECORDED / "openfast.out").read_text().splitlines(True)[: 8 + stop]
    if at := int(os.environ.get("NAN_AT", 0)):
        lines[8 + at] = lines[8 + at].rsplit("\t", 2)[0] + "\tNaN\t0\n"
    output = "".join(lines)
    if stop:
        Path(primary).with_suffix(".out").write_text(output + "9.9\t1.2E" * (stop < len(calls)))
    if stop < len(calls):
        sys.exit("\nFAST_Solution: Tower strike.\n Aborting OpenFAST.")
    print("\n OpenFAST terminated normally.")


if __name__ == "__main__":
    print(" OpenFAST-v5.0.0") if sys.argv[1] == "-v" else main(sys.argv[1])
