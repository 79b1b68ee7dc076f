"""What the release of format 2 stored still opens.

Everything under format2/ was made by commit 60be241. It is never regenerated.
"""

import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from mock_host import Farm

FROZEN = Path(__file__).with_name("format2")


@pytest.mark.parametrize("kind", sorted(path.name for path in FROZEN.iterdir()))
def test_settings_and_checkpoint_open(build, kind, tmp_path):
    built, folder = build(FROZEN / kind / "spec.toml"), FROZEN / kind
    entries = dict(re.findall(r"(?m)^(\w+) = ([-\d]\S*)", (folder / "DISCON.IN").read_text()))
    assert entries.pop("format") == "2"
    with (
        Farm(built, folder / "DISCON.IN") as old,
        Farm(built, built.settings(tmp_path, **entries)) as new,
    ):
        assert np.array_equal(old.run(4), new.run(4))

    expected = json.loads((folder / "expected.json").read_text())
    stored = (folder / "checkpoint.chkp").read_bytes()
    with Farm(built, "unused") as farm:
        for place, turbine in enumerate(farm.turbines):
            # Each turbine's checkpoint is the same but for its place, which is the last record.
            (tmp_path / "saved.chkp").write_bytes(stored[:-4] + struct.pack("<i", place))
            turbine.call(-9, tmp_path / "saved.chkp")
            vars(turbine).update(expected["turbines"][place])
        demands = farm.run(4, meet_every=0.05)[:, np.array(expected["calls_after"]) - 1]
        assert not farm.warnings
    assert demands[..., 3] == pytest.approx(np.array(expected["pitch"]), abs=1e-5)
    assert demands[..., 4] == pytest.approx(np.array(expected["torque"]), rel=1e-4)
