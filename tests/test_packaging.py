"""The lock file, the bounds of the dependencies, and the files that describe the project."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.system import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
LOCK = (ROOT / "requirements-lock.txt").read_text("utf-8")
PINS = [Requirement(line) for line in LOCK.splitlines() if not line.startswith("#")]


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.14"])
@pytest.mark.parametrize("platform", ["linux", "win32", "darwin"])
def test_the_lock_pins_each_dependency_once_and_within_its_bounds(python, platform):
    where = {"python_version": python, "python_full_version": python, "sys_platform": platform}
    extras = PROJECT["optional-dependencies"].values()
    for wanted in map(Requirement, sum(extras, PROJECT["dependencies"])):
        versions = [
            str(pin.specifier).removeprefix("==")
            for pin in PINS
            if pin.name == canonicalize_name(wanted.name)
            and (pin.marker is None or pin.marker.evaluate(where))
        ]
        assert len(versions) == 1 and versions[0] in wanted.specifier, f"{wanted}: run `make lock`"


def test_the_lock_names_no_host_or_path():
    assert not re.search(r"/|\\|^-", LOCK, re.MULTILINE)


def test_each_dependency_has_a_lower_bound_to_test():
    assert [each for each in PROJECT["dependencies"] if ">=" not in each] == []


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert (citation["title"], citation["version"]) == (PROJECT["name"], PROJECT["version"])
