"""Import, rename, label and delete, with the daemon running and without."""

import csv
import io
import json
from contextlib import nullcontext

import openpyxl
import pytest

from dryerdaq.daq.archive.limits import MOST_UPLOAD_BYTES
from dryerdaq.errors import DryerdaqError, InputError
from tests.support.staged import BY_HAND, Staged, command
from tests.support.system import dryerdaq

TEXT = '=1+1 "Äpfel", <b>; x=\\'
ROWS = [(minute, 120 - minute / 2) for minute in range(0, 60, 3)]


def write(path, header="time_min,mass_g", line="{0},{1}"):
    path.write_text("\n".join([header, *(line.format(*row) for row in ROWS)]), "utf-8")
    return path


def stored(config):
    return json.loads(command(config, "runs", "--json").stdout)


@pytest.fixture
def offline(tmp_path):
    (config := tmp_path / "dryerdaq.toml").write_text('data_dir = "data"\n')
    return config


@pytest.fixture(params=["no daemon", "daemon"])
def config(request, tmp_path, offline):
    with Staged(tmp_path, BY_HAND) if request.param == "daemon" else nullcontext():
        yield offline


def test_a_log_from_import_to_deletion(tmp_path, config):
    log = write(tmp_path / "Äpfel; 1.csv", "t;W", "{0};{1}")
    flags = ["--column", "time=t:min", "--column", "mass=W:g", "--set", "dry_mass=20 g"]
    flags += ["--lines", "2-19"]
    done = command(config, "import", log, *flags, "--label", f"a.b={TEXT}", "--label", "soak=none")
    (run,) = stored(config)
    assert (done.exit_code, done.stdout) == (0, f"{run['run']}\n")
    assert (run["name"], run["samples"], run["start"]) == ("Äpfel; 1", 18, None)
    assert run["labels"] == {"a.b": TEXT, "soak": "none"}

    exported = json.loads(command(config, "export", "latest", "--format", "json").stdout)
    analysed = json.loads(dryerdaq("analyze", log, *flags, "--json").stdout)
    for summary in (exported["summary"], analysed):
        assert summary["source"].pop("file").endswith(log.name)
    assert exported["summary"] == analysed
    assert [(s["time"], s["mass_g"]) for s in exported["samples"]] == [
        (None, m) for _, m in ROWS[:18]
    ]

    command(config, "rename", "Äpfel; 1", TEXT)
    command(config, "label", TEXT, "soak=", "variety=Gala")
    assert [(r["name"], r["labels"]) for r in stored(config)] == [
        (TEXT, {"a.b": TEXT, "variety": "Gala"})
    ]
    command(config, "export", TEXT, "-o", tmp_path / "run.xlsx")
    cells = [c for row in openpyxl.load_workbook(tmp_path / "run.xlsx")["run"] for c in row]
    assert {cell.data_type for cell in cells if TEXT in str(cell.value)} == {"s"}

    with pytest.raises(InputError, match="--yes"):
        command(config, "delete", TEXT)
    with pytest.raises(DryerdaqError, match="nothing was deleted"):
        command(config, "delete", TEXT, input="n\n")
    assert len(stored(config)) == 1
    assert "InfluxDB keeps its copy" in command(config, "delete", TEXT, input="y\n").stderr
    assert stored(config) == []


def test_every_run_is_stored_and_a_bad_file_is_named(tmp_path, config):
    trials = write(tmp_path / "trials.csv", "Time (min),Mass (g),\n,Apple,Pear", "{0},{1},1{1}")
    (tmp_path / "notes.txt").write_text("no numbers here")
    done = command(config, "import", tmp_path / "notes.txt", trials, tmp_path / "absent.csv")
    assert [run["name"] for run in stored(config)] == ["trials Apple", "trials Pear"]
    assert done.exit_code == 2
    assert "notes.txt" in done.stderr and "absent.csv" in done.stderr
    assert "upload" not in done.stderr


def test_imported_runs_are_grouped_as_those_of_their_file_are(tmp_path, offline):
    header = "Time (min),Mass (g),,,\n,Apple 1,Apple 2,Pear 1,Pear 2"
    trials = write(tmp_path / "trials.csv", header, "{0},1{1},2{1},3{1},4{1}")
    ids = command(offline, "import", trials).stdout.split()
    for sources in ([trials], ids):
        study = json.loads(command(offline, "study", *sources, "--json").stdout)
        found = [(*each["labels"].values(), each["runs"]) for each in study["conditions"]]
        assert found == [("Apple", 2), ("Pear", 2)]


def test_the_same_log_twice_is_never_doubled_in_silence(tmp_path, offline):
    first = command(offline, "import", write(tmp_path / "a.csv")).stdout
    command(offline, "label", "a", "variety=Gala")
    again = command(
        offline, "import", write(tmp_path / "copy.tsv", "Time (min)\tMass (g)", "{0}\t{1}")
    )
    assert (again.stdout, len(stored(offline))) == (first, 1)
    assert "not added again" in again.stderr
    other = command(offline, "import", tmp_path / "a.csv", "--set", "dry_mass=20 g")
    assert f"the same samples as a ({first.strip()})" in other.stderr
    assert len(stored(offline)) == 2


def test_one_run_of_a_file_joined_files_and_standard_input(tmp_path, offline):
    trials = write(tmp_path / "trials.csv", "Time (min),Mass (g),\n,Apple,Pear", "{0},{1},1{1}")
    command(offline, "import", trials, "--run", "Pear", "--name", "picked")
    air = write(tmp_path / "air.csv", "time,air_temperature_c", "2025-06-01T09:{0:02}:00Z,6{0}")
    mass = write(tmp_path / "mass.csv", "time,mass_g", "2025-06-01T09:{0:02}:00Z,{1}")
    command(offline, "import", "-", input=write(tmp_path / "a.csv").read_text())
    command(offline, "import", write(tmp_path / "clock.csv", "time,mass_g", "09:{0:02}:00,2{1}"))
    assert stored(offline)[-1]["start"] is None
    command(offline, "import", mass, air, "--join")
    assert [run["name"] for run in stored(offline)] == ["picked", "standard input", "clock", "mass"]
    row = list(csv.DictReader(io.StringIO(command(offline, "export", "mass").stdout)))[1]
    assert (row["time"], row["mass_g"], row["air_temperature_c"]) == (
        "2025-06-01T09:03:00.000Z",
        "118.5",
        "63.0",
    )


def test_an_open_run_is_labelled_and_renamed_but_not_deleted(tmp_path):
    with Staged(tmp_path, BY_HAND) as staged:
        command(staged.config, "start", "tray", "--label", "variety=Gala")
        command(staged.config, "label", "tray", "slice=5 mm")
        command(staged.config, "rename", "tray", "first\nload")
        assert staged.ask("/api/runs/tray/delete", {}).status == 400
        for labels in ({"a=b": "c"}, {"k": ["v"]}, {"k": "v" * 201}, dict.fromkeys(range(31), "v")):
            assert staged.ask("/api/runs/tray/label", {"labels": labels}).status == 400
        command(staged.config, "stop", "tray")
    (run,) = stored(staged.config)
    assert (run["name"], run["labels"]) == ("first load", {"variety": "Gala", "slice": "5 mm"})


def test_an_imported_run_can_be_corrected_and_keeps_its_source(tmp_path):
    with Staged(tmp_path, BY_HAND) as staged:
        command(staged.config, "import", write(tmp_path / "a.csv"))
        run = staged.ask("/api/runs/a/correct", {"settings": {"dry_mass": "20 g"}}).json
        assert run["summary"]["source"]["columns"]["mass"]["header"] == "mass_g"
        moisture = staged.ask("/api/runs/a/series").json["fields"]["moisture_db"]["value"]
        assert moisture[0] == pytest.approx(5.0)
        assert b"imported from" in staged.ask("/api/runs/a/report").body


def test_a_bad_upload_gets_its_reason(tmp_path):
    def send(*parts, **headers):
        body = (
            "".join(f"--b\r\nContent-Disposition: form-data; {p}\r\n" for p in parts) + "--b--\r\n"
        )
        form = {"Content-Type": "multipart/form-data; boundary=b"}
        answer = staged.ask("/api/import", body.encode(), form | headers)
        return answer.status, answer.json["error"]

    file = 'name="file"; filename="a.csv"\r\n\r\n1,2'
    with Staged(tmp_path, BY_HAND) as staged:
        for (status, said), expected in (
            (send(), (400, "no file")),
            (send('name="log"\r\n\r\n1'), (400, "no part 'log'")),
            (send(file, 'name="options"\r\n\r\n{"lines": [3]}'), (400, "first and the last")),
            (send(file, **{"Content-Type": "multipart/form-data"}), (400, "cannot be read")),
            (send(file, **{"Content-Type": "text/csv"}), (415, "multipart")),
            (send(file, **{"Content-Length": str(2 * MOST_UPLOAD_BYTES)}), (413, "over 50 MB")),
        ):
            assert (status, expected[1] in said) == (expected[0], True), said
