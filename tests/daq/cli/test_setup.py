"""Setting up: naming the config, secrets under the service, and what the install needs."""

import os
import re
import shutil
import subprocess
import tomllib

import pytest
from packaging.requirements import Requirement

from dryerdaq.daq.config.load import load_config
from tests.support.served import SIMULATED_RIG
from tests.support.system import ROOT, dryerdaq


@pytest.mark.parametrize("command", ["check", "serve", "probe"])
def test_the_config_is_named_by_a_flag_a_bare_path_or_the_environment(tmp_path, command):
    def named(*args):
        env = os.environ | {"DRYERDAQ_CONFIG": "env.toml"}
        return dryerdaq(command, *args, cwd=tmp_path, env=env).stderr

    assert "flag.toml: no such config" in named("--config", "flag.toml")
    assert "bare.toml: no such config" in named("bare.toml")
    assert "env.toml: no such config" in named()
    assert "two configs" in named("bare.toml", "-c", "flag.toml")


def test_the_password_of_the_grafana_page_reaches_the_service(tmp_path, monkeypatch):
    """systemd hands over what is in secrets/, and the daemon's user can read no other secret."""
    page = (ROOT / "docs" / "grafana.md").read_text()
    lab, handed = tmp_path / "lab", tmp_path / "credentials"
    (lab / "grafana").mkdir(parents=True)
    (lab / "grafana" / ".env").write_text("INFLUXDB_WRITE_PASSWORD=sesame\n")
    (recipe,) = re.findall(r"^.*INFLUXDB_WRITE_PASSWORD=//p.*", page, re.MULTILINE)
    subprocess.run(["bash", "-ec", recipe], cwd=lab / "grafana", check=True)
    section = re.search(r"```toml\n(\[influxdb\].*?)```", page, re.DOTALL)[1]
    (lab / "dryerdaq.toml").write_text(SIMULATED_RIG + section)
    secret = load_config(lab / "dryerdaq.toml").influx.secret
    assert secret.read() == "sesame"

    handed.mkdir()
    for file in lab.glob("secrets/*"):
        shutil.copy(file, handed / f"secret_{file.name}")
    (lab / secret.file).unlink()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(handed))
    assert secret.read() == "sesame"


@pytest.mark.parametrize(("file", "warned"), [("token", True), ("secrets/token", False)])
def test_check_warns_of_a_secret_that_the_service_could_not_read(tmp_path, file, warned):
    (tmp_path / "secrets").mkdir()
    (tmp_path / file).touch(0o600)
    (tmp_path / file).write_text("sesame")
    text = SIMULATED_RIG.replace("[web]", f'[web]\ntoken_file = "{file}"')
    (tmp_path / "dryerdaq.toml").write_text('data_dir = "/var/lib/dryerdaq"\n' + text)
    done = dryerdaq("check", cwd=tmp_path)
    assert (done.returncode, "web.token_file" in done.stderr) == (0, warned)


def test_no_pint_that_fails_with_todays_flexparser_is_allowed():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (pint,) = [each for each in map(Requirement, declared) if each.name == "pint"]
    assert list(pint.specifier.filter(["0.24", "0.24.3", "0.24.4", "0.25"])) == ["0.25"]


def test_the_install_steps_ask_for_a_64_bit_system():
    install = (ROOT / "docs" / "install.md").read_text()
    assert re.search(r"Raspberry Pi.*64-bit", install)
