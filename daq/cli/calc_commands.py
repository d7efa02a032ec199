"""The arguments of `heatwarden calc`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from daq.cli.arguments import AsJson, number
from daq.errors import InputError

calc = typer.Typer(
    help="Work out combustion, a fuel switch, an orifice or a lining.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

FuelClass = Literal["gas", "liquid", "coal", "wood"]
Furnace = Literal[
    "tunnel-kiln", "hot-blast-stove", "strip", "straight-through", "continuous-reheating", "batch",
    "slot-forge", "open-hearth", "rotary-cement-kiln", "glass-tank",
]  # fmt: skip
Fuel = Annotated[FuelClass, typer.Option(help="Gas is lean under 12.6 MJ, and rich above.")]
Megajoules = Annotated[
    float | None, number("Lower, as fired; for a kg, or a normal m3 of gas.", 1, 150)
]
Kilocalories = Annotated[float | None, number("The same in kcal.", 200, 36_000)]
Moisture = Annotated[float | None, number("Of wood.", 0, 70)]
ExcessAir = Annotated[float | None, number("The ratio n, such as 1.2.", 1, 10)]
Oxygen = Annotated[float | None, number("In the dried flue gas; in place of n.", 0, 18)]
Flue = Annotated[float, number("Where the gas leaves the furnace.", 0, 2500)]
Air = Annotated[float, number("Of the air that enters, preheated or not.", -50, 1400)]
Kcal = Annotated[bool, typer.Option("--kcal", help="Show heat in kcal.")]


@calc.command()
def combustion(
    flue_c: Flue,
    fuel: Fuel = "gas",
    heating_value_mj: Megajoules = None,
    heating_value_kcal: Kilocalories = None,
    moisture_percent: Moisture = None,
    excess_air: ExcessAir = None,
    oxygen_percent: Oxygen = None,
    air_c: Air = 20.0,
    fuel_preheat_mj: Annotated[
        float, number("Heat that a unit of fuel brings with it.", 0, 10)
    ] = 0.0,
    furnace: Annotated[
        Furnace | None,
        typer.Option(metavar="KIND", help="For the working temperature, such as batch."),
    ] = None,
    pyrometric: Annotated[float | None, number("Or the coefficient itself.", 0.3, 1)] = None,
    q5_percent: Annotated[
        float | None, number("The casing's loss, for the efficiency.", 0, 30)
    ] = None,
    target_eta_percent: Annotated[
        float | None, number("Find the preheat that gives it.", 1, 99.9)
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="F.html", help="Draw eta against the flue's temperature.")
    ] = None,
    kcal: Kcal = False,
    as_json: AsJson = False,
) -> None:
    """Air, flue gas, flame temperature and flue loss.

    \b
    Example:
      heatwarden calc combustion --heating-value-kcal 10000 --excess-air 1.2 --flue-c 1000 \\
        --air-c 300 --kcal
    """
    from daq.cli import calc_firing as work

    burning = work.fuel_of("", fuel, heating_value_mj, heating_value_kcal, moisture_percent)
    firing = work.firing_of(burning, excess_air, oxygen_percent, flue_c, air_c)
    firing = work.in_furnace(firing, fuel_preheat_mj, furnace, pyrometric)
    work.show_combustion(firing, q5_percent, target_eta_percent, plot, kcal, as_json)


@calc.command("fuel-switch")
def fuel_switch(
    flue_c: Flue,
    fuel: Fuel = "gas",
    heating_value_mj: Megajoules = None,
    heating_value_kcal: Kilocalories = None,
    moisture_percent: Moisture = None,
    excess_air: ExcessAir = None,
    oxygen_percent: Oxygen = None,
    air_c: Air = 20.0,
    fuel_per_h: Annotated[float | None, number("What is burnt now.", 1e-6, 1e9)] = None,
    to_fuel: Annotated[
        FuelClass | None, typer.Option(help="Each --to- is as now unless given.")
    ] = None,
    to_heating_value_mj: Megajoules = None,
    to_heating_value_kcal: Kilocalories = None,
    to_moisture_percent: Moisture = None,
    to_excess_air: ExcessAir = None,
    to_flue_c: Annotated[float | None, number("", 0, 2500)] = None,
    to_air_c: Annotated[float | None, number("", -50, 1400)] = None,
    kcal: Kcal = False,
    as_json: AsJson = False,
) -> None:
    """How much of another fuel does the same duty.

    \b
    Example:
      heatwarden calc fuel-switch --fuel liquid --heating-value-mj 40.2 --excess-air 1.2 \\
        --flue-c 900 --fuel-per-h 500 --to-fuel gas --to-heating-value-mj 35.8 --to-air-c 300
    """
    from daq.cli import calc_firing as work

    old = work.fuel_of("", fuel, heating_value_mj, heating_value_kcal, moisture_percent)
    if to_fuel in (None, fuel):
        if not (to_heating_value_mj or to_heating_value_kcal):
            if to_moisture_percent not in (None, moisture_percent):
                raise InputError(
                    "Moisture changes the heating value. Give --to-heating-value-mj too."
                )
            to_heating_value_mj, to_heating_value_kcal = heating_value_mj, heating_value_kcal
        if to_moisture_percent is None:
            to_moisture_percent = moisture_percent
    new = work.fuel_of(
        "to-", to_fuel or fuel, to_heating_value_mj, to_heating_value_kcal, to_moisture_percent
    )
    before = work.firing_of(old, excess_air, oxygen_percent, flue_c, air_c)
    after = work.firing_of(
        new,
        to_excess_air or excess_air,
        None if to_excess_air else oxygen_percent,
        flue_c if to_flue_c is None else to_flue_c,
        air_c if to_air_c is None else to_air_c,
    )
    work.show_switch(before, after, fuel_per_h, kcal, as_json)


@calc.command()
def orifice(
    dp_pa: Annotated[float, number("The differential pressure.", 1e-3, 1e7)],
    pipe_mm: Annotated[float, number("The pipe's bore at 20 C.", 3, 3000)],
    bore_mm: Annotated[float, number("The plate's bore at 20 C.", 3, 3000)],
    water_c: Annotated[float, number("The water's temperature.", 0.1, 250)],
    pressure_mpa: Annotated[float, number("Absolute.", 0.01, 4.5)] = 0.6,
    taps: Literal["corner", "flange", "d-d/2"] = "corner",
    flow_coefficient: Annotated[
        float | None, number("A fixed alpha, for an old plate.", 0.3, 1.5)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Water's flow through a plate, by ISO 5167-2.

    \b
    Example:
      heatwarden calc orifice --dp-pa 14648.4 --pipe-mm 884.8 --bore-mm 669.08 \\
        --water-c 71 --pressure-mpa 1.41
    """
    from daq.cli.calc_orifice import show_orifice

    show_orifice(dp_pa, pipe_mm, bore_mm, water_c, pressure_mpa, taps, flow_coefficient, as_json)


@calc.command()
def lining(
    flux_kg_m2s: Annotated[float, number("The stream's density times its speed.", 0.01, 1e4)],
    wall_c: Annotated[float, number("The graphite's temperature.", 700, 3400)] = 1800.0,
    gas_c: Annotated[float, number("The stream's.", -50, 1500)] = 20.0,
    bore_mm: Annotated[float, number("", 3, 3000)] = 40.0,
    length_mm: Annotated[float, number("", 10, 100_000)] = 190.0,
    at_mm: Annotated[
        float | None, number("All figures for this one place alone.", 1, 100_000)
    ] = None,
    density_kg_m3: Annotated[float, number("The graphite's.", 500, 2300)] = 1925.0,
    oxygen_share: Annotated[float, number("Of the stream, by mass.", 1e-6, 1)] = 0.231,
    psi: Annotated[
        float | None, number("Wall over stream enthalpy. Default: air's.", 0.1, 50)
    ] = None,
    slot_mm: Annotated[float | None, number("The curtain's slot.", 0.05, 200)] = None,
    curtain_kg_m2s: Annotated[float | None, number("Nitrogen through the slot.", 0, 1e4)] = None,
    spread: Annotated[
        tuple[float, float], typer.Option(help="The two constants of the shielded length.")
    ] = (0.11, 0.036),
    allowed_mm: Annotated[float | None, number("Wear that ends its life.", 1e-3, 1e3)] = None,
    life_s: Annotated[float | None, number("Find the curtain for this life.", 1e-3, 1e10)] = None,
    as_json: AsJson = False,
) -> None:
    """Burn-off of a graphite channel, and its curtain.

    \b
    Example:
      heatwarden calc lining --flux-kg-m2s 155 --slot-mm 1.8 --curtain-kg-m2s 50 \\
        --allowed-mm 1.5 --life-s 200
    """
    from daq.cli.calc_lining import show_lining
    from processors.lining.burn_off import Lining

    slot_m = (slot_mm or 0) / 1e3
    channel = Lining(
        bore_mm / 1e3, length_mm / 1e3, density_kg_m3, slot_m, oxygen_share, spread=spread
    )
    show_lining(
        channel,
        flux_kg_m2s,
        curtain_kg_m2s,
        (gas_c, wall_c),
        psi,
        at_mm,
        allowed_mm,
        life_s,
        as_json,
    )
