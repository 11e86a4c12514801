"""The example configs, dashboards and service files that come with the package."""

from pathlib import Path

import dryerdaq


def shipped(folder: str) -> Path:
    """`config` or `systemd`: inside the package in a wheel, and beside it in a checkout."""
    package = Path(dryerdaq.__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def example_config(dryer: str) -> Path:
    from dryerdaq.analysis.dryers import dryer_kind

    return shipped("config") / f"{dryer_kind(dryer).name}.toml"
