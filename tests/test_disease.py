import math

import pytest

import mdl_jax as mj


@pytest.mark.parametrize(
    "ifr", ["0.5%-2%", "0.5-2%", "0.005,0.02", "0,5%-2%", "0.005:0.02", "5e-3-2e-2", (0.005, "2%")]
)
def test_a_range_of_fatality_ratios_is_90_percent_limits(ifr):
    disease = mj.Disease().with_ifr(ifr)
    assert disease.fatality_ratio == pytest.approx(0.01)
    assert math.exp(1.6449 * disease.fatality_spread) == pytest.approx(2)


@pytest.mark.parametrize("ifr", ["0.7%", "0,7 %", "0.007", "0,007", 0.007])
def test_one_fatality_ratio(ifr):
    assert mj.Disease().with_ifr(ifr).fatality_ratio == pytest.approx(0.007)


@pytest.mark.parametrize("ifr", ["0.7", "0", "2%-1%", "high", "1%-2%-3%", -0.01])
def test_a_doubtful_fatality_ratio_is_refused(ifr):
    with pytest.raises(mj.InputError, match="--ifr"):
        mj.Disease().with_ifr(ifr)


def test_a_preset_overrides_the_disease_and_the_model(tmp_path):
    path = tmp_path / "flu.toml"
    text = 'fatality_ratio = "0.05%"\nvalid_to = 2030-01-01\n[saphire]\nlatent_days = 1.5\n'
    path.write_text(text, encoding="utf-16")
    settings = mj.Settings.of(preset=path)
    assert (settings.disease.name, settings.disease.valid_to.year) == ("flu", 2030)
    assert settings.disease.fatality_ratio == pytest.approx(0.0005)
    assert settings.disease.early_fatality_factor == 1
    assert settings.model == mj.Saphire(latent_days=1.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fatality_rate = 0.01", "Did you mean fatality_ratio"),
        ("fatality_ratio = 0.68", "%"),
        ("death_delay_mean = 10", "death_delay_median must be below"),
        ("test_spread = 0", "above 0"),
        ('death_delay_mean = "long"', "positive number"),
        ("[saphire]\nlatency = 2", "no constant 'latency'"),
        ("[saphire]\nlatent_days = 0", "ZeroDivisionError"),
        ("[sapphire]\nlatent_days = 2", "names no model"),
    ],
)
def test_a_bad_preset_is_refused(tmp_path, text, message):
    (path := tmp_path / "preset.toml").write_text(text)
    with pytest.raises(mj.InputError, match=message):
        mj.Settings.of(preset=path)
