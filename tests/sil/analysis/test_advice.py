import pytest

import polhode
from tests.scenarios import RIG


def test_a_sound_scenario_gets_no_warning():
    assert polhode.check(RIG) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"control.kd": 70}, "unstable above 0.0"),
        ({"control.kp": -1}, "Check their signs"),
        ({"run.log_period_s": 0.25}, "rows come every 0.2 s"),
        ({"commands": [{"at_s": 500, "send": "ping"}]}, "after the run has ended"),
        ({"requirements": [{"quantity": "error_deg", "below": 1, "after_s": 500}]}, "so it will fail"),
        ({"initial.rate_deg_s": [0, 150, 0]}, "Detumble first"),
        ({"initial.rate_deg_s": [0, 150, 0], "initial.mode": "detumble"}, "B-dot works up to"),
        ({"environment.torque.constant_nm": [1, 0, 0]}, "disturbances reach 1 N m"),
        ({"dumping": None}, "never dumped"),
    ],
)
def test_what_looks_physically_wrong_is_named(changes, words):
    (warning,) = polhode.check(RIG, changes)
    assert words in warning


def test_a_run_warns_of_few_good_bits_only_on_the_fixed_engine():
    wide = {"ranges.max_rate_deg_s": 3000, "run.duration_s": 1, "requirements": []}

    def losses(warnings):
        return [each for each in warnings if "good bits" in each]

    checked = losses(polhode.check("planned-slew", wide))
    assert checked
    assert losses(polhode.run("planned-slew", wide, engine="fixed").summary["warnings"]) == checked
    assert not losses(polhode.run("planned-slew", wide, engine="float64").summary["warnings"])
