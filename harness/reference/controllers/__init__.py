"""The NumPy twin of each built-in farm controller, by its `controller.kind`."""

from harness.reference.controllers import boersma, kazda, silva, siniscalchi, smits, wake_mpc
from harness.reference.farm_view import FarmTwin

LAWS: dict[str, type[FarmTwin]] = {
    "boersma": boersma.Boersma,
    "silva": silva.Silva,
    "greedy": silva.Greedy,
    "kazda": kazda.Kazda,
    "siniscalchi": siniscalchi.Siniscalchi,
    "smits": smits.Smits,
    "wake_mpc": wake_mpc.WakeMpc,
}
