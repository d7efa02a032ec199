"""How much air a fuel needs, and what flue gas it makes."""

from dataclasses import dataclass
from typing import Literal

from processors.combustion.gases import AIR, Mixture

FuelClass = Literal["gas", "liquid", "coal", "wood"]

J_PER_MCAL = 4.1868e6
# The heating values, in MJ, that real fuels of each class have.
_USUAL_MJ: dict[FuelClass, tuple[float, float]] = {
    "gas": (2.5, 130.0),
    "liquid": (18.0, 50.0),
    "coal": (5.0, 38.0),
    "wood": (4.0, 21.0),
}
_LEAN_GAS_MCAL = 3.0
# Shares of CO2 and H2O in the flue gas with no excess air, for a typical fuel of each class.
_PRODUCTS = {
    "lean gas": (0.20, 0.08),
    "gas": (0.097, 0.188),
    "liquid": (0.137, 0.118),
    "coal": (0.17, 0.08),
}
_DRY_WOOD_M3 = {"CO2": 0.93, "H2O": 0.69}
_STEAM_M3_KG = 1.245


@dataclass(frozen=True)
class Fuel:
    """Its unit is a normal m3 of gas, or a kg of anything else. The heating value is the lower."""

    kind: FuelClass
    heating_value_j: float
    moisture_percent: float = 0.0

    @property
    def _class(self) -> str:
        is_lean = self.kind == "gas" and self.heating_value_j < _LEAN_GAS_MCAL * J_PER_MCAL
        return "lean gas" if is_lean else self.kind

    @property
    def usual_mj(self) -> tuple[float, float]:
        """The heating values that such a fuel can have, as fired."""
        least, most = _USUAL_MJ[self.kind]
        return least, most * (1 - self.moisture_percent / 100)

    def volumes_m3(self) -> tuple[float, float]:
        """The air L0 and the flue gas V0 with no excess air, in normal m3 for a unit of fuel.

        With Q in Mcal and the moisture W as a share: wood 4.66 (1 - W), 5.3 - 4.055 W;
        coal 1.01 Q + 0.5, 0.89 Q + 1.65; liquid 0.85 Q + 2, 1.11 Q; gas under 3 Mcal 0.875 Q,
        0.725 Q + 1; richer gas 1.09 Q - 0.25, 1.14 Q + 0.25. Good to about 6 % within `usual_mj`.
        Source: Rafalovich's handbook method for comparing furnace fuels.

        >>> [round(m3, 2) for m3 in Fuel("gas", 10 * J_PER_MCAL).volumes_m3()]
        [10.65, 11.65]
        """
        q, w = self.heating_value_j / J_PER_MCAL, self.moisture_percent / 100
        return {
            "wood": (4.66 * (1 - w), 5.3 - 4.055 * w),
            "coal": (1.01 * q + 0.5, 0.89 * q + 1.65),
            "liquid": (0.85 * q + 2.0, 1.11 * q),
            "lean gas": (0.875 * q, 0.725 * q + 1.0),
            "gas": (1.09 * q - 0.25, 1.14 * q + 0.25),
        }[self._class]

    def flue_gas(self, excess_air: float) -> Mixture:
        """V = V0 + (n - 1) L0, by gas, for an excess-air ratio n of 1 or more.

        >>> round(sum(Fuel("gas", 10 * J_PER_MCAL).flue_gas(1.2).values()), 2)
        13.78
        """
        air_m3, flue_m3 = self.volumes_m3()
        if self.kind == "wood":
            wet = self.moisture_percent / 100
            carbon_m3 = _DRY_WOOD_M3["CO2"] * (1 - wet)
            water_m3 = _DRY_WOOD_M3["H2O"] * (1 - wet) + _STEAM_M3_KG * wet
        else:
            carbon_m3, water_m3 = (share * flue_m3 for share in _PRODUCTS[self._class])
        spare_m3 = (excess_air - 1) * air_m3
        nitrogen_m3 = flue_m3 - carbon_m3 - water_m3 + AIR["N2"] * spare_m3
        return {"CO2": carbon_m3, "H2O": water_m3, "N2": nitrogen_m3, "O2": AIR["O2"] * spare_m3}

    def excess_air(self, oxygen_percent: float, dry: bool = True) -> float:
        """n = 1 + (V0 / L0) O2 / (21 - O2), with V0 less its water for a dried sample.

        From the flue gas's oxygen balance. Valid for complete burning, and O2 under 21 %.

        >>> round(Fuel("gas", 10 * J_PER_MCAL).excess_air(3.246, dry=False), 3)
        1.2
        """
        air_m3, flue_m3 = self.volumes_m3()
        sampled_m3 = flue_m3 - (self.flue_gas(1.0)["H2O"] if dry else 0.0)
        return 1 + sampled_m3 / air_m3 * oxygen_percent / (100 * AIR["O2"] - oxygen_percent)
