import pytest

from gridfolk.solvers.storage import after_leak_kwh, power_for_change_kw, stored_change_kwh


@pytest.mark.parametrize(("power_kw", "change_kwh"), [(4.0, 1.8), (-4.0, -2.5), (0.0, 0.0)])
def test_losses_fall_on_the_way_in_and_on_the_way_out(power_kw, change_kwh):
    # Half an hour: 2 kWh * 0.9 in, 2 kWh / 0.8 out.
    assert stored_change_kwh(power_kw, 0.5, 0.9, 0.8) == pytest.approx(change_kwh)
    assert power_for_change_kw(change_kwh, 0.5, 0.9, 0.8) == pytest.approx(power_kw)


@pytest.mark.parametrize("minutes", [60, 15, 5])
def test_a_day_leaks_the_same_at_any_step(minutes):
    stored_kwh = 10.0
    for _ in range(24 * 60 // minutes):
        stored_kwh = after_leak_kwh(stored_kwh, 0.0, 0.99 ** (minutes / 60))

    assert stored_kwh == pytest.approx(7.857, abs=5e-4)  # 10 * 0.99 ** 24


@pytest.mark.parametrize(("stored_kwh", "left_kwh"), [(6.0, 4.0), (2.0, 2.0), (1.0, 1.0)])
def test_only_the_energy_above_the_floor_leaks(stored_kwh, left_kwh):
    assert after_leak_kwh(stored_kwh, 2.0, 0.5) == left_kwh
