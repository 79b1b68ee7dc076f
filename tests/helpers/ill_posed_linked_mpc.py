"""The same, with a bound that ties each turbine to the next."""

from functools import partial

import ill_posed_mpc

build = partial(ill_posed_mpc.build, linked=True)
