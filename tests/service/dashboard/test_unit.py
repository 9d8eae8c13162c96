"""The page of a real unit: its lever, its tank, and its errands."""

from tests.service.dashboard.support import PHONE, span_in_steps


def showing(visitor, house, change):
    """Opens the page on the house's own view after `change`, for replies that a plan gives only now and then."""
    view = house.view()
    change(view)
    visitor.page.route("**/dashboard.json?*", lambda route: route.fulfill(json=view))
    visitor.open(house)
    return view


def test_the_page_leads_with_what_is_written(visitor, house):
    house.call(0, 19.5)
    view = showing(visitor, house, lambda view: view["latest"]["reply"].update(modulation=0.45))
    plain = view["latest"]["reply"]
    flow, curve = ["flow_temp_c", "heating"], ["curve_offset_k", "heating"]
    tank = [*flow, "quiet_level", "hot_water", "tank_setpoint_c", "backup_kw"]
    written = {"flow_temp_c": 34, "heating": True, "quiet_level": 2, "tank_setpoint_c": 48.0}
    for writes, fields, first, others in [
        (flow, {"flow_temp_c": 34, "heating": True}, "Flow at 34 °C", []),
        (flow, {"flow_temp_c": 20, "heating": False}, "Heating off", []),
        (flow, {"flow_temp_c": [34, 20], "heating": [True, False]}, "Flow at 34 °C, off", []),
        (flow, {"flow_temp_c": None}, "Running at 45 %", []),  # a reply from before the site had this lever
        (curve, {"curve_offset_k": -2, "heating": True}, "Curve −2 K", []),
        (["room_setpoint_c"], {"room_setpoint_c": 21.5}, "Set point 21.5 °C", []),
        (["power_cap_kw"], {"power_cap_kw": 1.25}, "Up to 1.25 kW", []),
        (["quiet_level"], {"quiet_level": 0}, "Quiet mode off", []),
        (["sg_ready"], {"sg_ready": "raised"}, "SG Ready: raised", []),
        (tank, written | {"hot_water": True}, "Hot water to 48 °C", ["Flow at 34 °C", "Quiet level 2"]),
        (
            tank,
            written | {"hot_water": False, "backup_kw": 3},
            "Flow at 34 °C",
            ["Quiet level 2", "Tank set to 48 °C", "Backup heater 3.0 kW"],
        ),
    ]:
        view["writes"], view["latest"]["reply"] = writes, plain | fields
        visitor.refresh()
        visitor.sees("#command", first)
        visitor.expect("#orders li").to_have_text(others)
        visitor.sees("#command-detail", "Expected to run at 45 %")


def test_a_unit_that_runs_its_own_tank_shows_what_it_reported(visitor, house):
    house.call(0, tank_temp_c=41)
    visitor.open(house)
    visitor.expect("#noise .ribbon").to_have_count(0)
    house.call(1, tank_temp_c=45, flow_temp_c=51, applied_modulation=0.9, hot_water_share=1)
    house.call(2, tank_temp_c=48, applied_modulation=0.8, hot_water_share=0.6, backup_kw=1.5)
    house.call(3, tank_temp_c=47.8, applied_modulation=0.5, hot_water_share=0, defrost_share=0.4)
    visitor.refresh()
    visitor.sees("#readings", "Tank 47.8 °C left to the unit")
    visitor.sees("#tank", "The unit’s own thermostat has the tank")
    shapes = (".charge", ".hot-water", ".backup", ".defrost")
    assert [span_in_steps(visitor, name, 3 + 8) for name in shapes] == [[0, 2], [0, 2], [1, 2], [2, 3]]
    chart = visitor.page.get_by_role("slider", name="Tank temperature")
    chart.press("Home")
    chart.press("ArrowRight")
    visitor.sees("#noise .readout", "hot water for 9 min", "backup heater 1.5 kW", "flow 51.0 °C")
    visitor.sees("#tank .readout", "Sun 06:15", "45.0 °C")


def test_a_planned_tank_fits_on_a_phone(visitor, house):
    def plan_a_charge(view):
        view["tank_band_c"] = [40, 55]
        view["latest"]["reply"]["plan"] |= {
            "hot_water": [False] * 3 + [True] * 3 + [False] * 2,
            "tank_temp_c": [39, 38.5, 38, 43, 48, 52, 51, 50],
        }

    house.call(0, 19.5, tank_temp_c=39.2)
    visitor.page.set_viewport_size(PHONE)
    showing(visitor, house, plan_a_charge)
    visitor.sees("#now", "39.2 °C below 40–55 °C", "Hot water Sun 06:45")
    visitor.sees("#tank", "45 min of charging in the plan, 15 min of it at night")  # which ends at 07:00
    assert span_in_steps(visitor, ".hot-water", 8) == [3, 6]
    assert [visitor.table_row(name) for name in ("Hot water at night", "Coolest tank")] == [
        ["15 min"],
        ["38.0 °C"],
    ]
    assert not visitor.scrolls_sideways()
    assert "NaN" not in visitor.page.inner_html("#board")


def test_a_house_with_no_tank_and_no_past_claims_neither(visitor, house):
    house.call()
    visitor.open(house)
    visitor.sees("#cost", "So far nothing yet")
    for part in ("#tank", "#credits", "#orders"):
        visitor.expect(part).to_be_hidden()


def test_spare_solar_power_is_marked_on_the_prices(visitor, house):
    house.call(forecast={"pv_surplus_kw": [2.5] * 2 + [0] * 6, "export_price_per_kwh": [0.08] * 8})
    visitor.open(house)
    visitor.sees("#price", "2.5 kW of solar power to spare")
    visitor.expect("#price svg .solar").to_have_count(1)


def test_a_provider_is_credited_beside_its_data(visitor, house):
    house.call()
    house.ok(
        "PUT",
        "/settings",
        house.ok("GET", "/settings")
        | {"weather": {"latitude": 52.5, "longitude": 13.4, "url": house.service.url}},
    )
    visitor.open(house)
    visitor.sees('#now a[href="https://open-meteo.com/"]', "Open-Meteo")


def test_a_cold_tank_is_charged_and_a_dead_sensor_hands_it_back(visitor, new_house):
    house = new_house(hot_water={"volume_l": 200}, control={"exact": False})
    reply = house.call(0, 21, tank_temp_c=33)
    visitor.open(house)
    visitor.sees("#command", f"Hot water to {reply['tank_setpoint_c']:g} °C")
    visitor.sees("#tank", "of charging in the plan", "33.0 °C", "band 40.0 °C to 55.0 °C")
    assert span_in_steps(visitor, ".hot-water", 8)[0] == 0
    house.call(40, 21, tank_temp_c="unavailable")
    visitor.refresh()
    visitor.sees("#readings", "Tank No reading")
    visitor.sees("#tank", "Not in the plan just now")
