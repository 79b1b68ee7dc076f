"""Gives each type of turbine that a layout names its description in the spec."""

import re
from dataclasses import replace

import numpy as np

from modelspec.cases.reading import Reading
from modelspec.errors import InputError
from modelspec.physics.fleet import Fleet
from modelspec.physics.turbine import Turbine
from modelspec.spec import Spec
from modelspec.spec.turbine import TurbineSpec
from modelspec.tables import Plant
from modelspec.turbines import describe_turbine
from modelspec.turbines.disk import ActuatorDisk
from modelspec.turbines.from_plant import adopt, disagreement, turbine_keys

MAX_TYPES = 8
_LONGEST_NAME = 16  # so that a parameter's name can end with it


def find_fleet(spec: Spec, plant: Plant | None, count: int, reading: Reading) -> tuple[Spec, Fleet]:
    """The spec comes back with the turbines that are used, for reports and hosts."""
    if not spec.turbine.types and not (plant and len(plant.types) > 1):
        chosen, turbine = _one_type(spec, spec.turbine, plant, reading)
        return spec.with_defaults(turbine=chosen), Fleet.of_one(turbine, count, chosen.file)
    if not plant or not plant.types:
        raise InputError(
            "turbine.types: farm.layout must say which turbine is of which type, for example in a "
            "column called `type`"
        )
    found = {}
    for name, given in _described(spec, plant, reading).items():
        said = Reading()
        try:
            found[name] = _one_type(spec, given, plant.types[name], said)
        except InputError as error:
            raise InputError(_of_type(name, str(error))) from None
        reading.notes += [_of_type(name, text) for text in said.notes]
        reading.taken += [_of_type(name, x) for x in said.taken if not x.startswith("farm.layout")]
    order = sorted(found, key=lambda name: -found[name][1].rated_power)
    counts = (f"{plant.type_of.count(x)} of type '{x}', as {found[x][0].model}" for x in order)
    reading.taken.append(f"farm.layout: {plant.account}; {', '.join(counts)}")
    chosen = spec.turbine.with_defaults(model=" and ".join(found[x][0].model for x in order))
    return spec.with_defaults(turbine=chosen), Fleet(
        _identifiers(order),
        tuple(found[name][1] for name in order),
        np.array([order.index(name) for name in plant.type_of]),
        tuple(found[name][0].file for name in order),
    )


def _of_type(name: str, text: str) -> str:
    return re.sub(r"\bturbine(?=\.[a-z]|:)", lambda _: f"turbine.types.{name}", text)


def _plain(name: str) -> str:
    return "".join(name.casefold().split())


def _identifiers(names: list[str]) -> tuple[str, ...]:
    short = [re.sub(r"[^a-z0-9]+", "_", name.lower())[-_LONGEST_NAME:].strip("_") for name in names]
    are_fit = all(short) and len(set(short)) == len(short)
    return tuple(short if are_fit else map(str, range(len(names))))


def _described(spec: Spec, plant: Plant, reading: Reading) -> dict[str, TurbineSpec]:
    """By the layout's names. A type that the spec leaves out must be one that we have."""
    if len(plant.types) > MAX_TYPES:
        raise InputError(f"farm.layout: has {len(plant.types)} types; the limit is {MAX_TYPES}")
    listed = ", ".join(f"'{name}'" for name in plant.types)
    if stray := sorted(spec.turbine.model_fields_set - {"kind", "types"}):
        raise InputError(
            f"turbine.{stray[0]}: the layout's types are {listed}; set it for each, under "
            "[turbine.types.NAME]"
        )
    tables = {_plain(name): (name, table) for name, table in spec.turbine.types.items()}
    described = {}
    for name, own in plant.types.items():
        _, table = tables.pop(_plain(name), (name, None))
        if table is None and not turbine_keys(own):
            named = f" ({own.turbine})" if own.turbine not in ("", name) else ""
            raise InputError(
                f"farm.layout: has the types {listed}, and '{name}'{named} is not built in; "
                f'describe it under [turbine.types."{name}"]'
            )
        given = table.model_dump(exclude_unset=True) if table else {}
        described[name] = TurbineSpec.model_construct(**given)
    reading.notes += [
        f"turbine.types.{name}: is not used; the layout's types are {listed}"
        for name, _ in tables.values()
    ]
    return described


def _one_type(
    spec: Spec, given: TurbineSpec, plant: Plant | None, reading: Reading
) -> tuple[TurbineSpec, Turbine]:
    chosen = adopt(given, plant) if plant else given
    described = describe_turbine(chosen, spec.farm.air_density)
    if plant:
        doubt = disagreement(chosen, described.turbine, plant)
        reading.notes += [f"farm.layout: {spec.farm.layout}: {doubt}"] * bool(doubt)
        used = f"; its turbine '{plant.turbine}', as {chosen.file or chosen.model}"
        is_adopted = chosen is not given and plant.turbine and not doubt
        reading.taken.append(f"farm.layout: {plant.account}{used if is_adopted else ''}")
    reading.taken += described.taken
    reading.notes += described.notes
    if chosen.file and "model" not in chosen.model_fields_set:
        chosen = chosen.with_defaults(model=chosen.file.name)
    turbine = described.turbine
    if spec.controller.turbine_law == "plain" and chosen.peak_thrust_share is None:
        turbine = replace(turbine, peak_thrust_share=1.0)
    return chosen, ActuatorDisk.like(turbine) if spec.turbine_kind == "disk" else turbine
