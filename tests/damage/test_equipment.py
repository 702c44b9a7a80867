import numpy as np
import pytest
from scipy import signal, stats

import feederquake
from feederquake.damage import equipment, motions
from feederquake.study.transmission import Equipment, Motion, Porcelain, Yard
from support import line_study, places, told

BREAKER = {"frequency_hz": (1.5, 2.5), "capacity_g": (1.37, 2.66)}


def test_porcelain_capacity_by_hand():
    porcelain = Porcelain(section_modulus_m3=1e-3, area_m2=0.02, weight_kn=10, height_m=2, axial_kn=40)
    assert equipment.capacity_g(porcelain, 46) == pytest.approx(1e-3 * (46e6 + 40e3 / 0.02) / (10e3 * 2))


@pytest.mark.parametrize("damping", [0.02, 0.05])
def test_response_spectra_in_closed_form(damping):
    time, hz = np.arange(0, 120, motions.STEP_S), np.array([1.0, 2.0, 5.0])
    step = motions.response_spectrum((time > 0)[None] * 1.0, hz, damping)
    np.testing.assert_allclose(step, 1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2)), rtol=2e-3)
    sine = np.minimum(time / 40, 1) * np.sin(
        2 * np.pi * 2 * time
    )  # brought on slowly, so only the steady state is left
    steady = 1 / np.hypot(1 - (2 / hz) ** 2, 2 * damping * 2 / hz)
    np.testing.assert_allclose(motions.response_spectrum(sine[None], hz, damping).ravel(), steady, rtol=0.01)


def test_motions_follow_their_filter_envelope_and_clock():
    steady = Motion(rise_s=0.1, strong_s=60, final_frequency=1, records=60)
    hz, power = signal.welch(motions.simulate(steady)[:, 100:12_000], 200, nperseg=2048)
    ratio = (power.mean(axis=0) / motions.clough_penzien(np.maximum(hz, 1e-9), steady))[
        (hz > 0.5) & (hz < 20)
    ]
    assert ratio.std() / ratio.mean() < 0.06
    records = motions.simulate(Motion(strong_s=40, final_frequency=0.5))
    crossings = [
        np.diff(np.sign(records[:, start : start + 1000])).astype(bool).mean() for start in (580, 9800)
    ]
    assert crossings[1] / crossings[0] == pytest.approx(
        (1 - 0.5 * 51.5 / 54) / (1 - 0.5 * 5.4 / 54), rel=0.08
    )
    assert records[:, -100:].std() < 0.04 * records[:, 1000:2000].std()


def test_the_gumbel_and_lognormal_fits_recover_their_own():
    assert np.ravel(
        equipment.gumbel(stats.gumbel_r.rvs(3, 0.7, (1, 50_000), random_state=0))
    ) == pytest.approx([3, 0.7], rel=0.02)
    pga = np.geomspace(0.01, 5, 900)
    assert equipment.fitted_lognormal(pga, stats.lognorm.cdf(pga, 0.17, scale=0.26)) == pytest.approx(
        (0.26, 0.17), rel=1e-3
    )


def test_a_yard_against_brute_force():
    rng, records = np.random.default_rng(0), motions.simulate(Motion())
    response = motions.response_spectrum(records, np.linspace(1.5, 2.5, 30), 0.02).ravel()
    breaks_at = (rng.uniform(1.37, 2.66, (20_000, 6)) / rng.choice(response, (20_000, 6))).min(axis=1)
    median, beta = equipment.yard_fragility(Yard(equipment=[Equipment(count=6, **BREAKER)]))
    assert median == pytest.approx(np.median(breaks_at), rel=0.03)
    assert beta == pytest.approx(np.log(breaks_at).std(), rel=0.2)


def test_a_study_can_use_it(tmp_path):
    sections = {
        "substations": places(tmp_path, "subs", [(0, 0)], {"fragility": "yard"}),
        "fragilities": {"yard": {"equipment": [BREAKER]}},
    }
    results = feederquake.run(line_study(tmp_path, [[(0, 0), (100, 0)]], **sections))
    median, beta = equipment.yard_fragility(Yard(equipment=[Equipment(**BREAKER)]))
    assert results.substations.p_substation[0] == pytest.approx(stats.lognorm.cdf(0.4, beta, scale=median))
    assert "illustrative" in told(results)


def test_a_capacity_in_the_wrong_unit_is_refused():
    with pytest.raises(feederquake.InputError, match="units of capacity_g"):
        equipment.yard_fragility(Yard(equipment=[Equipment(frequency_hz=(1, 2), capacity_g=(500, 900))]))
