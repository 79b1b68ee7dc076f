"""The generated C under ASan, UBSan and TSan, and its file readers under libFuzzer."""

import os
import platform
import subprocess

import pytest
from support import ROOT, missing, need, run


def program(built, folder, sanitizers, *flags):
    sources, output = built.library.sources, folder / "host"
    command = [
        need("clang"),
        "-O0",
        "-DWG_UNROLL=",
        f"-fsanitize={sanitizers}",
        "-fno-sanitize-recover=all",
    ]
    trial = [
        *command,
        "-x",
        "c",
        "-shared" if "fuzzer" in sanitizers else "-static-libsan",
        "-",
        "-o",
        output,
    ]
    if subprocess.run(trial, input=b"int main(void){}", capture_output=True).returncode:
        missing("clang's sanitizer runtimes are not installed")
    files = [*sources.core, *sources.host, ROOT / "tests/helpers/hostile_host.c"]
    run(
        *command,
        *flags,
        "-I.",
        *files,
        "-o",
        output,
        "-lm",
        "-pthread",
        cwd=built.library.path.parent / "src",
    )
    # Older sanitizers cannot cope with the widest address randomisation.
    return [need("setarch"), platform.machine(), "-R", output]


@pytest.mark.parametrize(
    ("kind", "sanitizers"),
    [
        ("boersma", "address,undefined,float-cast-overflow"),
        ("kazda", "address,undefined,float-cast-overflow"),
        ("siniscalchi", "address,undefined,float-cast-overflow"),
        ("siniscalchi", "thread"),
    ],
)
@pytest.mark.long
def test_hostile_threaded_run(build, tmp_path, kind, sanitizers):
    built = build("smits3", controller__kind=kind, controller__period=0.25)
    host = program(built, tmp_path, sanitizers)
    assert run(*host, built.settings(tmp_path, log_file="log.csv"), cwd=tmp_path) == "done\n"


@pytest.mark.long
def test_fuzzed_settings(build, tmp_path):
    built = build("smits3", controller__kind="silva", controller__period=0.05)
    fuzzer = program(built, tmp_path, "fuzzer,address,undefined,float-cast-overflow", "-DWG_FUZZ")
    lines = [
        line.partition("#")[0].strip() for line in built.library.settings.read_text().splitlines()
    ]
    seed = "\n".join(filter(None, lines)) + "\n\ftime,power\n0,5e6\n2.5;6,5e6\n"
    (tmp_path / "corpus").mkdir()
    for encoding in ("utf-8", "utf-16"):
        (tmp_path / "corpus" / encoding).write_text(seed, encoding=encoding)
    runs = os.environ.get("WAKEGEN_FUZZ_RUNS", "10000")
    done = subprocess.run(
        [*fuzzer, "-seed=1", f"-runs={runs}", "corpus"],
        cwd=tmp_path,
        capture_output=True,
        errors="replace",
    )
    assert done.returncode == 0 and f"Done {runs} runs" in done.stderr, done.stderr[-3000:]
