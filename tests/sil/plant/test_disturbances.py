import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import polhode
from fsw.core.earth import EARTH_RADIUS_M
from fsw.maths import Quat, Vec3
from fsw.navigation.orbit import Orbit
from sil.plant.surroundings import Panel, Surfaces
from sil.run.table import Table
from tests.scenarios import columns

PLATE = (Panel(2.0, Vec3(1.0, 0.0, 0.0), Vec3(0.0, 0.5, 0.0)),)
BOX = {
    "run": {"duration_s": 5600, "period_s": 1, "epoch": "2026-03-20"},
    "spacecraft": {
        "inertia_kg_m2": [40, 50, 30],
        "box_m": [0.5, 0.4, 0.8],
        "centre_of_mass_m": [0.01, -0.02, 0.03],
        "residual_dipole_am2": [0.1, 0, 0.2],
    },
    "orbit": {"altitude_km": 400, "inclination_deg": 20},
    "environment": {
        "gravity_gradient": True,
        "magnetic_field": "igrf",
        "aerodynamic": True,
        "solar_pressure": True,
        "torque": {"constant_nm": [1e-6, 0, 0], "sine_nm": [1e-6, 0, 0], "period_s": 400},
    },
}


@pytest.fixture(scope="module")
def orbit():
    return polhode.run(BOX)


def test_a_plate_feels_the_textbook_drag_from_the_front_and_none_from_behind():
    plate = Surfaces(PLATE, 2.2, 0.0, 0.0)
    force = 0.5 * 1e-12 * 7500**2 * 2.2 * 2.0
    assert list(plate.drag(Vec3(7500.0, 0.0, 0.0), 1e-12)) == pytest.approx(
        np.cross([0, 0.5, 0], [-force, 0, 0])
    )
    assert plate.drag(Vec3(-7500.0, 0.0, 0.0), 1e-12).norm() == 0


@pytest.mark.parametrize(("specular", "diffuse", "factor"), [(0, 0, 1), (1, 0, 2), (0, 1, 5 / 3)])
def test_a_black_a_mirrored_and_a_white_plate_feel_the_textbook_pressures(specular, diffuse, factor):
    torque = Surfaces(PLATE, 2.2, specular, diffuse).light(Vec3(1.0, 0.0, 0.0), 1.0)
    assert list(torque) == pytest.approx([0, 0, factor * 4.56e-6 * 2.0 * 0.5], rel=1e-3)


def test_a_box_turning_about_its_centre_feels_no_drag_torque():
    surfaces = polhode.load(BOX, {"spacecraft.centre_of_mass_m": [0, 0, 0]}).spacecraft.surfaces()
    box = Surfaces(tuple(Panel(*each) for each in surfaces), 2.2, 0.0, 0.0)
    assert box.drag(Vec3(3000.0, -5000.0, 4000.0), 1e-11).norm() < 1e-18


def test_eclipse_lasts_as_long_as_the_earths_width_says_and_stops_the_pressure(orbit):
    dark = orbit["sunlight"] == 0
    assert dark.mean() == pytest.approx(
        np.arcsin(EARTH_RADIUS_M / (EARTH_RADIUS_M + 400e3)) / np.pi, abs=0.01
    )
    assert orbit["solar_torque_nm"][dark].max() == 0 < orbit["solar_torque_nm"][~dark].min()


def test_each_source_has_its_column_of_a_likely_size(orbit):
    assert orbit["disturbance_torque_nm"][[0, 100, 300]] == pytest.approx([1e-6, 2e-6, 0], abs=1e-11)
    residual = np.linalg.norm(np.cross([0.1, 0, 0.2], columns(orbit, "field_{}_t", "xyz")), axis=1)
    assert orbit["residual_torque_nm"] == pytest.approx(residual)
    assert 1e-7 < orbit["aerodynamic_torque_nm"].mean() < 1e-5


@pytest.mark.parametrize("source", ["aerodynamic", "solar", "residual", "disturbance"])
def test_each_source_really_turns_the_body(source):
    """With the others made small by their numbers, momentum grows at the rate that its column gives."""
    quiet = {"spacecraft.inertia_kg_m2": 40, "run.duration_s": 4}
    quiet |= {} if source == "aerodynamic" else {"spacecraft.drag_coefficient": 1e-9}
    quiet |= {} if source in ("aerodynamic", "solar") else {"spacecraft.box_m": 1e-6}
    quiet |= {"orbit.true_anomaly_deg": 180} if source == "aerodynamic" else {}
    quiet |= {} if source == "residual" else {"spacecraft.residual_dipole_am2": [0, 0, 0]}
    quiet |= (
        {}
        if source == "disturbance"
        else {"environment.torque": {"constant_nm": [0, 0, 0], "sine_nm": [0, 0, 0]}}
    )
    result = polhode.run(BOX, quiet | {"initial.euler_deg": [30, 20, 10]})
    momentum = Rotation.from_quat(result.quaternion, scalar_first=True).apply(40 * result.rate_rad_s)
    assert np.linalg.norm(momentum[-1]) == pytest.approx(4 * result[f"{source}_torque_nm"][2], rel=1e-3)
    assert np.linalg.norm(momentum[-1]) > 1e-8


def test_the_cubics_stay_close_to_the_models_between_knots():
    table = Table(polhode.load(BOX))
    cubics = table.covering(0, 5600)[:1000].reshape(1000, 4, -1)
    halfway = np.einsum("kpc,p->kc", cubics, 0.5 ** np.arange(4))
    exact = table.sample(5 * np.arange(1000) + 2.5)
    assert np.abs(halfway[:, :3] - exact["position"]).max() < 1e-3
    assert np.abs(halfway[:, 13:16] - exact["field"]).max() < 1e-11
    for frame, position, velocity in zip(halfway[:, 6:10], exact["position"], exact["velocity"], strict=True):
        on_board = Orbit(Vec3(*position), Vec3(*velocity)).frame().attitude
        assert (on_board.conjugate() * Quat(*frame)).vector.norm() < 1e-10
