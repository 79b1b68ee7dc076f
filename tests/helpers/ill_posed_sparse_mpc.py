"""The linked one, with too many variables for a cluster."""

from functools import partial

import ill_posed_mpc

build = partial(ill_posed_mpc.build, linked=True, horizon=6)
