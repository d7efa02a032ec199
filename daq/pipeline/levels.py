"""What results are held against in charts."""

from collections.abc import Sequence

from daq.pipeline.kinds.lining import LiningMeasurement
from daq.pipeline.kinds.pipe import PipeMeasurement
from daq.pipeline.kinds.section import SectionMeasurement
from daq.pipeline.measurement import Measurement
from daq.records import Key
from processors.laying import design_u_w_mk, insulation_u_w_mk

Levels = dict[tuple[Key, str], tuple[str, float]]  # by the result and the chart


def levels_for(measurements: Sequence[Measurement]) -> Levels:
    levels: Levels = {}
    for each in measurements:  # a section comes after its pipes, and knows their laying
        if isinstance(each, PipeMeasurement) and all(s.insulation_m for s in each.pipe.segments):
            levels[each.key, "u"] = "design, of the insulation alone", insulation_u_w_mk(each.pipe)
        elif isinstance(each, SectionMeasurement):
            for key, u_w_mk in zip(each.sources, design_u_w_mk(each.section), strict=True):
                levels[key, "u"] = "design", u_w_mk
        elif isinstance(each, LiningMeasurement):
            levels[each.key, "wear"] = "allowed", 1e3 * each.service.allowed_m
    return levels
