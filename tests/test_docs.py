"""The manual's commands, configs and code are run, and its links and reference are checked."""

import ast
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import openpyxl
import pytest
from pydantic import BaseModel

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.cli.main import app
from dryerdaq.daq.config import load, schema
from dryerdaq.daq.config.events import ANALYSIS_KINDS, DAEMON_KINDS
from tests.support.inprocess import advance, daemon_on
from tests.support.served import Served
from tests.support.staged import simulated_examples
from tests.support.system import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
MESSAGES = (ROOT / "docs" / "messages.md").read_text()
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def commands_in(page):
    """make would run these very tests. The others are left out only where the page says so."""
    script = "\n".join(blocks(page, "sh")).replace("\\\n", "").replace("\n  do ", "; do ")
    sentence = re.search(r"The ([^.]*) commands below were not tried", page.read_text())
    left_out = ["make", *re.findall(r"`(\w+)`", sentence[1] if sentence else "")]
    return [line for line in script.splitlines() if line and line.split()[0] not in left_out]


def shell(line, folder):
    done = subprocess.run(["bash", "-c", line], cwd=folder, env=ENV, capture_output=True, text=True)
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout


def merged(base, fragment):
    both = {
        key: merged(base[key], fragment[key]) for key in base if isinstance(fragment.get(key), dict)
    }
    return base | fragment | both


@pages_with("toml")
def test_each_config_example_is_valid(page, tmp_path, monkeypatch):
    """One that names its own buses stands alone. Any other is a fragment of the reference's."""
    reference = tomllib.loads(blocks(ROOT / "docs" / "config.md", "toml")[0])
    for example in map(tomllib.loads, blocks(page, "toml")):
        document = example if "bus" in example else merged(reference, example)
        monkeypatch.setattr(load, "read_document", lambda _, document=document: document)
        assert load.load_config(tmp_path / "dryerdaq.toml").instruments


@pages_with("python")
def test_each_python_example_runs(page):
    for example in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", example], check=True, capture_output=True)


def furnish(folder):
    """What the other pages assume: runs at several air speeds, and logs. Returns the config."""
    text = simulated_examples("batch")
    with daemon_on(folder, text) as daemon:
        for factor in (0.15, 0.2, 0.25):
            settings = {"air_speed_factor": factor, "area": f"{0.0264 * factor / 0.188} m2"}
            daemon.operations.start("tray", settings=settings)
            advance(daemon, 3 * 3600 + 10)
    (folder / "runs.csv").write_text(blocks(ROOT / "docs" / "correlate.md", "text")[0])
    (folder / "rim.csv").write_text(blocks(ROOT / "docs" / "dryers" / "drum.md", "text")[0])
    rows = [(minute, 230 - 0.6 * minute) for minute in range(0, 60, 3)]
    (folder / "run.csv").write_text("time_min,mass_g\n" + "".join(f"{t},{m}\n" for t, m in rows))
    for name, (header, line) in {
        "trials.csv": ("Time (min),Mass (g),\n,Apple,Pear", "{0},{1},{1}"),
        "balance.csv": ("time_min,mass_g", "{0},{1}"),
        "air.csv": ("time_min,air_temperature_c", "{0},60"),
    }.items():
        (folder / name).write_text("\n".join([header, *(line.format(*row) for row in rows)]))
    book = openpyxl.Workbook()
    sheet = book.create_sheet("log")
    for row in [("t", "Net weight (g)"), *rows]:
        sheet.append(row)
    book.save(folder / "run.xlsx")
    return text


def test_the_other_pages_commands(tmp_path):
    printed = {}
    # Two pages start a run, which would be every later page's `latest`.
    pages = sorted(
        (page for page in PAGES if page.stem not in ("first-rig", "home-built")),
        key=lambda p: {"by-hand": 1, "api": 2}.get(p.stem, 0),
    )
    with Served(tmp_path, furnish(tmp_path)) as daemon:
        for page in pages:
            folder = tmp_path
            for line in commands_in(page):
                line = line.replace("http://127.0.0.1:8410", daemon.url)
                if line.startswith("cd "):
                    folder = folder / line[3:]
                elif line.startswith("dryerdaq demo"):  # the demos have tests of their own
                    assert line.split()[2] in dryer_names()
                    shell(f"{line} --help", folder)
                elif line not in printed:
                    printed[line] = shell(line.replace("curl", "curl -f --noproxy '*'"), folder)
    assert len(printed) > 15
    assert re.fullmatch(r"[0-9a-f]{32}\n", (tmp_path / "lab/secrets/influxdb-password").read_text())
    assert blocks(ROOT / "docs" / "correlate.md", "text")[1] in printed.values()
    tutorial = blocks(ROOT / "docs" / "tutorial.md", "text")
    data = tmp_path / "example" / "data"
    for shown, name in zip(tutorial, ("60-1.csv", "study.csv"), strict=False):
        assert shown in (data / name).read_text(encoding="utf-8")
    studied = printed["dryerdaq study study.csv --by air_temperature --output paper"]
    assert [table in studied for table in tutorial[2:]] == [True, True]
    assert (data / "paper" / "figures" / "moisture-ratio.pdf").stat().st_size


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{path}#{anchor}"


def test_the_manual_names_every_command_key_role_and_event():
    models = [
        each
        for each in vars(schema).values()
        if isinstance(each, type) and issubclass(each, BaseModel)
    ]
    names = {field.alias or name for model in models for name, field in model.model_fields.items()}
    names |= {*ANALYSIS_KINDS, *DAEMON_KINDS}
    for kind in map(dryer_kind, dryer_names()):
        names |= {*kind.setting, *kind.role, *kind.events}
    groups = [group.typer_instance for group in app.registered_groups]
    names |= {c.name or c.callback.__name__ for group in groups for c in group.registered_commands}
    code = " ".join(re.findall(r"```.*?```|`[^`]*`", MANUAL, re.DOTALL))
    # A drum's numbered roles are given once, with N for the number.
    assert not [
        name
        for name in sorted(names)
        if not re.search(rf"\b({name}|{re.sub(r'_[0-9]+', '_(N|1)', name)})\b", code)
    ]


def test_commands_that_no_test_runs_are_marked():
    for page in PAGES:
        if blocks(page, "console") or blocks(page, "bat"):
            assert re.search(r"were not tried|do not try", page.read_text()), page.name


def test_the_page_of_messages_quotes_the_product():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "dryerdaq").rglob("*.py"))
    texts = [
        node.value
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    quotes = re.findall(r'(?m)^\| "(.*?)" \|', MESSAGES)
    assert len(quotes) > 15
    assert [quote for quote in quotes if not any(quote in text for text in texts)] == []


def test_the_page_of_messages_has_every_flag_that_the_manual_explains():
    tables = re.findall(
        r"(?m)^\| (?:Flag|Alarm) \| Meaning \| What to do \|\n((?:\|.*\n)+)", MANUAL
    )
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    flags = set(re.findall(r"`\w+`", " ".join(cells)))
    assert len(flags) > 40
    assert [flag for flag in sorted(flags) if flag not in MESSAGES] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert not [page for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme]
