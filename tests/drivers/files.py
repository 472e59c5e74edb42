import yaml


def devices_file(folder, *entries):
    path = folder / "devices.yaml"
    path.write_text(yaml.safe_dump({"devices": list(entries)}))
    return path


def battery_entry(server, inverter, **fields):
    known = {"map": inverter.map, "asset": "b", "parameters": getattr(inverter, "parameters", {})}
    return server.entry(**known | {"allow_unconfirmed": True} | fields)
