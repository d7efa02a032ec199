"""What results' fields and flags are called in words."""

from typing import NamedTuple

_FIELDS = {
    "wave_delay_s": ("The wave's delay", "s"),
    "travel_time_s": ("The water's travel time", "s"),
    "mass_flow_kg_s": ("Flow", "kg/s"),
    "volume_flow_m3_h": ("Flow by volume", "m³/h"),
    "metered_flow_kg_s": ("Metered flow", "kg/s"),
    "drop_k": ("Temperature drop", "K"),
    "loss_w_m": ("Heat loss", "W/m"),
    "u_w_mk": ("U", "W/(m K)"),
    "pair_offset_k": ("The sensors' offset", "K"),
    "reference_loss_w_m": ("Loss at reference temperatures", "W/m"),
    "design_loss_w_m": ("Design loss", "W/m"),
    "loss_to_design": ("Loss over design", ""),
    "loss_w": ("Casing loss", "W"),
    "q5_percent": ("q5", "% of the fuel's heat"),
    "alpha_w_m2k": ("Alpha", "W/(m² K)"),
    "area_m2": ("Area", "m²"),
    "loss_mwh_year": ("Heat lost a year", "MWh"),
    "loss_fuel_year": ("Fuel lost a year", "kg or normal m³"),
    "loss_cost_year": ("Money lost a year", ""),
    "excess_mwh_year": ("Above design, a year", "MWh"),
    "excess_cost_year": ("Money above design, a year", ""),
    "repair_w": ("Mending the hot spots would save", "W"),
    "repair_cost_year": ("Mending them would save, in money a year", ""),
    "before_loss_w": ("Casing loss before", "W"),
    "saved_w": ("Saved since then", "W"),
    "saved_fuel_year": ("Fuel saved a year", "kg or normal m³"),
    "saved_cost_year": ("Money saved a year", ""),
    "excess_air": ("Excess-air ratio", ""),
    "least_air_m3": ("Least air, L0", "normal m³ a unit of fuel"),
    "least_flue_m3": ("Least flue gas, V0", "normal m³ a unit of fuel"),
    "air_m3": ("Air, L", "normal m³ a unit of fuel"),
    "flue_m3": ("Flue gas, V", "normal m³ a unit of fuel"),
    "air_in_flue_percent": ("Air in the flue gas", "%"),
    "initial_enthalpy_kj_m3": ("Initial enthalpy, i0", "kJ/m³"),
    "flue_enthalpy_kj_m3": ("Enthalpy at the flue", "kJ/m³"),
    "theoretical_c": ("Theoretical temperature", "°C"),
    "calorimetric_c": ("The same with no dissociation", "°C"),
    "working_c": ("Working temperature", "°C"),
    "eta_percent": ("Heat left in the furnace, eta", "%"),
    "flue_loss_percent": ("Flue loss", "%"),
    "casing_loss_percent": ("Casing loss, q5", "%"),
    "efficiency_percent": ("Efficiency by losses", "%"),
    "direct_efficiency_percent": ("Direct efficiency", "%"),
    "gap_percent": ("Gap between the two", "points"),
    "output_kw": ("Heat to the water", "kW"),
    "air_for_target_c": ("Air that reaches the wanted eta", "°C"),
    "fuel_ratio": ("New fuel for each unit of the old", "kg or normal m³"),
    "heat_ratio": ("New fuel's heat over the old's", ""),
    "fuel_per_h": ("Fuel", "kg or normal m³ an hour"),
    "wear_mm": ("Wear so far", "mm"),
    "worn_percent": ("Of the allowed wear", "%"),
    "last_rate_mm_h": ("Rate of wear", "mm/h"),
    "time_left_h": ("Time left at this rate", "h"),
    "rate_mm_s": ("Fastest burn-off", "mm/s"),
    "life_s": ("Life", "s"),
    "shielded_mm": ("Fully shielded length", "mm"),
    "needed_curtain_kg_m2s": ("Curtain for the wanted life", "kg/(m² s)"),
    "needed_curtain_kg_h": ("The same, as nitrogen", "kg/h"),
}
_QUALIFIERS = {"before_": "before", "after_": "after", "curtained_": "with the curtain"}
_SOURCES = {
    "air": "the air's temperature",
    "alpha": "the fitted alpha",
    "ambient": "the ground's temperature",
    "area": "the patches' areas",
    "casing": "the assumed casing loss",
    "clock": "the two ends' clocks",
    "correlation": "the correlation",
    "dt": "the thermometers",
    "enthalpy": "the flue gas's make-up",
    "filled": "patches with no reading",
    "flue": "the flue's thermometer",
    "friction": "heat from friction",
    "fuel": "the fuel's flow and heating value",
    "geometry": "length and bore",
    "lag": "the sensors' response",
    "meter": "the flow meter",
    "meters": "the flux meters",
    "model": "what the model leaves unexplained",
    "noise": "the sensors' noise",
    "oxygen": "the oxygen analyser",
    "pair": "offset between the two sensors",
    "rounding": "the sensors' resolution",
    "spot": "one spot stands for a patch",
    "temperature": "the water's temperature",
    "volumes": "the rule for the flue gas's volume",
    "wall": "the wall's heat capacity",
}
_FLAGS = {
    "above-design": "the loss is surely above the design loss",
    "bad-meters": "some flux meters read the impossible, and are not used",
    "balance-open": "the two efficiencies differ by more than their intervals allow",
    "clock-step": "the clock was set during the window",
    "colder-than-air": "a patch is over 5 K colder than its air; check for swapped cells",
    "condensing": "the flue may be under its dew point, and latent heat is not counted",
    "curtain-at-stream-speed": "the shielded length has no sound formula here, and is capped",
    "cycling": "the burner was off for part of the window, and those readings are left out",
    "direct-implausible": "the direct efficiency is impossible; check the flows and their units",
    "dt-outside-range": "some patches' dt is outside the range of their correlation or alpha",
    "far-above-nominal": "the drop is over three times nominal: a flood, or a cold branch",
    "few-meters": "the meters are too few or disagree, so the linear rule serves for the rest",
    "filled": "patches with no reading are filled from their face, and the interval is wider",
    "flow-drift": "the flow changed within the window; its mean is shown",
    "flow-from-meter": "there was no usable wave, so the flow is the meter's",
    "flows-differ": "supply and return flow differ by more than their intervals allow",
    "friction-estimated": "no pressures were read, so friction is estimated",
    "gaps": "readings are missing for part of the window",
    "hot-spots": "some patches are over the surface limit, or far warmer than the rest",
    "implausible-velocity": "the water would run at over 8 m/s; check the length and the times",
    "inconsistent": "this and an earlier window cannot both hold for an unchanged section",
    "laminar": "the flow is laminar, where the method does not hold",
    "life-not-assured": "at the top of its interval, it burns too fast for any curtain",
    "loss-negative": "the water seems to gain heat, so the sensors disagree; calibrate the pair",
    "loss-unresolved": "the loss is smaller than its interval, so it is only an upper limit",
    "low-flow-cutoff": "some readings were under the cut-off and count as no flow",
    "meter-disagrees": "the meter and the wave differ by more than their intervals allow",
    "methods-differ": "some patches were metered in only one of the two surveys",
    "near-ambient": "the water is too near its surroundings' temperature to give U",
    "no-direct": "the water's or the fuel's flow is not known well enough for a direct efficiency",
    "no-preheat-needed": "air at any usual temperature gives more than the wanted eta",
    "no-fuel-flow": "no fuel flow is known, so q5 is left out",
    "offset-not-separated": "load varied too little to tell the sensors' offset from loss",
    "outside-standard": "the plate or the flow is outside the range of ISO 5167-2",
    "outside-tested": "the lining is outside the range that its formula was tested in",
    "pair-offset-found": "the sensors disagree by more than pair_u95_k; set pair_offset_k",
    "pair-uncalibrated": "pair_u95_k is not set, so 0.3 K is assumed; see `heatwarden calibrate`",
    "patches-differ": "the saving covers only the patches that both surveys read",
    "poor-fit": "the outlet differs from the model by more than noise; the interval is wider",
    "pressure-implausible": "the water would boil, or the pressure is over 4.5 MPa; check units",
    "pressure-mismatch": "the pressure drop does not suit the flow; check the heights",
    "q5-assumed": "the casing's loss is not known, so 1 ± 1 % is assumed",
    "q5-implausible": "q5 would be over 30 %, and is left out; check the fuel's flow and the areas",
    "reversed-flow": "the water ran from outlet to inlet",
    "sensor-failed": "a patch's sensor gave no usable reading",
    "spikes": "readings far from their neighbours were left out",
    "stuck-readings": "a stretch in which a sensor stuck was left out",
    "timed-in-part": "waves fill only part of the window, and the flow is that of this part",
    "unsteady-u": "U changed between windows by far more than their noise",
    "upper-limit": "under 1500 C the lining may burn far slower than this",
    "wall-ignored": "the shift method reads the flow low; its interval includes that",
    "worn": "the lining is past its warning share of the allowed wear",
}


class Label(NamedTuple):
    title: str
    unit: str


def label(field: str) -> Label:
    """
    >>> label("after_initial_enthalpy_kcal_m3")
    Label(title='Initial enthalpy, i0, after', unit='kcal/m³')
    """
    if field in _FIELDS:
        return Label(*_FIELDS[field])
    if "_kcal_" in field:
        title, unit = label(field.replace("_kcal_", "_kj_"))
        return Label(title, unit.replace("kJ", "kcal"))
    for prefix, words in _QUALIFIERS.items():
        if field.startswith(prefix):
            title, unit = label(field.removeprefix(prefix))
            return Label(f"{title}, {words}", unit)
    return Label(field, "")


def flag_meaning(flag: str) -> str:
    return _FLAGS.get(flag, "see docs/results.md")


def source_meaning(source: str) -> str:
    """A term of an error budget."""
    return _SOURCES.get(source, source)
