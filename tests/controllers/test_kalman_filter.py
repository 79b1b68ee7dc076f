"""The extended Kalman filter, against its equations in NumPy."""

import numpy as np
import pytest
from models import farm_api

PENDULUM = """
    block = controller.farm_block("observer")
    estimate = block.kalman_filter(
        "swing",
        rates=lambda x: [x[1], block.input("hub_wind") - 0.3 * ca.sin(x[0])],
        readings=lambda x: ca.vertcat(ca.sin(x[0]), x[0] * x[1]),
        measured=[block.input("pitch"), block.input("yaw_error")],
        initial=[0.1, 0],
        spread=2,
        drift=[0.01, 0.2],
        noise=np.array([[0.3, 0.1], [0.1, 0.5]]),
        method="euler",
    )
    block.output("power_demand", 2e6 + 1e5 * (estimate[0] + 2 * estimate[1]))
"""


def test_it_follows_the_textbook(tmp_path):
    x, p, noise = np.array([0.1, 0]), 2 * np.eye(2), np.array([[0.3, 0.1], [0.1, 0.5]])
    with farm_api(tmp_path, PENDULUM) as api:
        for step, (push, *y) in enumerate(np.random.default_rng(0).uniform(-0.4, 0.4, (20, 3))):
            if step:
                a = np.array([[1, 1], [-0.3 * np.cos(x[0]), 1]])
                x, p = x + [x[1], push - 0.3 * np.sin(x[0])], a @ p @ a.T + np.diag([0.01, 0.2])
            c = np.array([[np.cos(x[0]), 0], [x[1], x[0]]])
            gain = p @ c.T @ np.linalg.inv(c @ p @ c.T + noise)
            x, p = x + gain @ (y - np.array([np.sin(x[0]), x[0] * x[1]])), p - gain @ c @ p
            status, demands = api.farm_step(
                3e6, {"hub_wind": push, "pitch": y[0], "yaw_error": y[1]}
            )
            assert status == 0 and (demands - 2e6) / 1e5 == pytest.approx(x[0] + 2 * x[1], abs=1e-9)
