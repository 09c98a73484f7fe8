"""Network coding that corrects lying links, for many sources, at capacity."""

import importlib

_HOMES = {
    "ManiacError": "_errors",
    "InputError": "_errors",
    "DecodeError": "_errors",
    "kernel": "_algebra.packets",
    "mix": "_algebra.packets",
    "recode": "_algebra.packets",
    "subspace_distance": "_algebra.subspaces",
    "injection_distance": "_algebra.subspaces",
    "DecodeResult": "_codes.base",
    "GabidulinCode": "_codes.gabidulin",
    "FieldExtensionCode": "_codes.field_extension",
    "ManySourceCode": "_codes.many_source",
    "KeyedCode": "_codes.keyed",
    "SideChannelCode": "_codes.side_channel",
    "CoherentCode": "_codes.coherent",
    "SubspaceCode": "_codes.subspace",
    "Network": "_network.graph",
    "read_network": "_network.reading",
    "region": "_network.region",
    "Plan": "_transfer.plan",
    "plan": "_transfer.planner",
    "Encoder": "_transfer.packetwise",
    "Recoder": "_transfer.packetwise",
    "Decoder": "_transfer.packetwise",
    "encode_file": "_transfer.store",
    "recode_files": "_transfer.store",
    "decode_files": "_transfer.store",
    "run_node": "_transfer.live.node",
    "run": "_lab.run",
    "sweep": "_lab.sweep",
    "Trial": "_lab.user_attack",
    "Counts": "_lab.sweep",
    "plot": "_lab.sweep_plot",
    "plot_region": "_lab.region_plot",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value
