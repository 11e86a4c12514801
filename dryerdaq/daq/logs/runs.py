"""Groups series into runs. Each load that was weighed is a run, with the series that go with it."""

import re
import shlex
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import trend
from dryerdaq.daq.logs.cells.unit_names import MASSES
from dryerdaq.daq.logs.cells.vocabulary import QUANTITIES, SAMPLE_WORDS, tokens
from dryerdaq.daq.logs.roles.claims import MASS_LOST, candidates, is_share, loads, own_loads
from dryerdaq.daq.logs.series import GROUP, Series, called, names_of
from dryerdaq.daq.logs.tables.flags import NO_COLUMN, squeezed
from dryerdaq.daq.logs.tables.grid import MOST_RUNS
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError

_COLUMN = "column"


@dataclass(frozen=True)
class Run:
    pieces: list[list[Series]]
    """Its series, by the table that they stand in. The load's own table comes first."""
    lead: Series | None = None
    """The series that makes it a run, as a rule its mass."""
    number: int = 1
    labels: Mapping[str, str] = field(default_factory=dict)
    """What tells it from the other runs of its file."""
    warnings: Sequence[str] = ()

    @property
    def name(self) -> str:
        return ", ".join(self.labels.values())


def runs_in(
    files: Sequence[Sequence[Series]], kind: DryerKind, flags: Mapping[str, str], tared: bool
) -> list[Run]:
    """The runs that the flags fit. Of several files, each adds to the run of the same name."""
    found = [_runs_of_file(series, kind, flags, tared) for series in files]
    runs: dict[str, Run] = {}
    for run in (run for own in found for run in own if run.lead):
        key = run.name or str(run.number)
        earlier = runs.get(key)
        runs[key] = replace(earlier, pieces=earlier.pieces + run.pieces) if earlier else run
    if len(files) > 1:
        runs = {key: replace(run, number=n) for n, (key, run) in enumerate(runs.items(), 1)}
    shared = [piece for own in found for run in own if not run.lead for piece in run.pieces]
    return [replace(run, pieces=run.pieces + shared) for run in runs.values()] or [Run(shared)]


def pick(runs: Sequence[Run], typed: str, where: str) -> Run:
    """The run that `--run` names: by its name, its number, one of its labels, or their words."""
    wanted, words = squeezed(typed), set(tokens(typed))

    def texts(run: Run) -> list[str]:
        return [*run.lead.labels.values(), run.lead.header] if run.lead else []

    for fitting in (
        [run for run in runs if squeezed(run.name) == wanted],
        [run for run in runs if str(run.number) == wanted],
        [run for run in runs if wanted in map(squeezed, texts(run))],
        [run for run in runs if words and words <= set(tokens(run.name))],
        [run for run in runs if words and words <= set(tokens(" ".join(texts(run))))],
    ):
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            raise InputError(f"{where}: --run {typed!r} fits {_choice(fitting)}")
    if len(runs) == 1 and runs[0].number == 1 and not runs[0].name:
        raise InputError(f"{where} holds one run, so there is no run {typed!r}. Leave out --run.")
    raise InputError(f"{where} has no run {typed!r}. It holds {_choice(runs)}")


def the_run(runs: Sequence[Run], where: str) -> Run:
    """The only run; or the longest, where one table only starts again. Else the user must say."""
    leads = [run.lead for run in runs if run.lead]
    if len(runs) == 1:
        return runs[0]
    origins = list(dict.fromkeys(lead.origin for lead in leads))
    if len(origins) == len(runs) and all(table.repeats for table in origins[1:]):
        run = max(zip(runs, origins, strict=True), key=lambda each: _length(each[1]))[0]
        warning = f"Only the longest run, number {run.number}, was read. There are {_choice(runs)}"
        return replace(run, warnings=[warning])
    message = f"{where} holds {_choice(runs)}"
    if len({lead.table for lead in leads}) == 1 and leads[0].said.unit in MASSES:
        message += (
            f" Each of the columns {names_of(leads)} may be the mass, "
            f"so {leads[0].flag('mass')} will do as well."
        )
    raise InputError(message)


def _choice(runs: Sequence[Run]) -> str:
    def entry(run: Run) -> str:
        table = run.lead.origin if run.lead else None
        if run.name or table is None:
            return f"{run.number} {run.name!r}"
        return f"{run.number} (from line {table.layout.first_line})"

    shown = ", ".join(map(entry, runs[:40])) + ", ..." * (len(runs) > 40)
    example = shlex.quote(runs[0].name or str(runs[0].number))
    return (
        f"{len(runs)} run{'s' * (len(runs) > 1)}: {shown}. "
        f"Choose one by its name or number, as in --run {example}."
    )


def _length(table: Table) -> int:
    if table.grid.whole:
        return table.layout.rows
    if table.last_line:
        return table.last_line - table.layout.first_line
    return sum(len(block.lines) for block in table.blocks())


def _runs_of_file(
    series: Sequence[Series], kind: DryerKind, flags: Mapping[str, str], tared: bool
) -> list[Run]:
    tables: defaultdict[Table, list[Series]] = defaultdict(list)
    for each in series:
        tables[each.origin].append(each)
    leads, rivals = _leads(list(tables.values()), kind, flags, tared)
    if len(leads) > MOST_RUNS:
        raise InputError(
            f"{leads[0].origin.name} holds {len(leads):,} runs, and the limit is {MOST_RUNS}. "
            "Split it, or name the one column that is the mass with --column."
        )
    others = [own for table, own in tables.items() if not any(s.origin is table for s in rivals)]
    if not leads:
        return [Run(sorted(others, key=lambda own: -own[0].origin.layout.rows))]
    marks = {each: _marks(each) for each in series}
    taken = {mark for rival in rivals for mark in marks[rival].items()}
    # A sample's rows are its own, even if it was not weighed.
    taken |= {m for s in series if s.header == s.origin.headers[s.column] for m in _keys(s).items()}
    runs = []
    for number, (lead, labels) in enumerate(zip(leads, _labels(leads), strict=True), 1):
        strange = _own_words(lead, leads)
        own = [
            each
            for each in tables[lead.origin]
            if each is lead
            or not (
                each in rivals
                or any(m in taken and marks[lead].get(m[0]) != m[1] for m in marks[each].items())
                or strange & set(tokens(each.header))
            )
        ]
        # Another table with no load may be the air's, if it can be told which run it goes with.
        pieces = [own, *(piece for piece in others if len(leads) == 1 and piece[0].timed)]
        runs.append(Run(pieces, lead, number, labels))
    return [_with_flagged(run, tables, flags) for run in _fitting(runs, flags)]


def _leads(
    tables: list[list[Series]], kind: DryerKind, flags: Mapping[str, str], tared: bool
) -> tuple[list[Series], set[Series]]:
    """A series for each run; and with them, every series that might have been one."""
    typed = flags.get("mass") or flags.get(MASS_LOST)
    claims: list[list[Series]] = []
    if "mass" in kind.needs_one_of:
        claims = [found for own in tables if (found := loads(own, kind, typed != NO_COLUMN))]
        # A table of percentages beside one of masses was worked out from it.
        whole = [own for own in claims if not is_share(own[0]) and own[0].timed]
        claims = [own for own in claims if not whole or own in whole or own[0].origin.repeats]
    found = [lead for own in claims for lead in own_loads(own, tared)]
    rivals = {each for own in claims for each in own}
    if typed in (None, NO_COLUMN) and not any(each.said.unit in MASSES for each in found):
        typed = flags.get("moisture")
    if typed and typed != NO_COLUMN and "mass" in kind.needs_one_of:
        given = [each for own in tables for each, _ in called(own, typed)]
        if not set(given) <= set(found):
            return _with_times(given), rivals | set(given)
    found = _with_times(found or [lead for own in tables for lead in _others(own, kind, flags)])
    return found, rivals | set(found)


def _others(series: list[Series], kind: DryerKind, flags: Mapping[str, str]) -> list[Series]:
    """Where nothing is weighed: one series that the dryer needs, for each sample of a table."""
    leads: dict[Hashable, Series] = {}
    for name in kind.needs_one_of:
        if name in flags:
            found = [each for each, _ in called(series, flags[name])]
        else:
            found = candidates(series, kind, kind.role[name])
        for each in found:
            leads.setdefault(tuple(_keys(each).items()), each)
    return list(leads.values())


def _with_times(leads: list[Series]) -> list[Series]:
    """A list of samples and their masses is no log."""
    most = max((lead.origin.layout.rows for lead in leads), default=0)
    long = [lead for lead in leads if 3 * lead.origin.layout.rows > most]
    return [lead for lead in leads if lead.timed and (lead in long or trend(lead.numbers))] or long


def _keys(series: Series) -> dict[str, str]:
    outer = ("sheet", "title")
    return {k: text for k, text in series.labels.items() if k not in outer and GROUP not in k}


def _marks(series: Series) -> dict[str, Hashable]:
    return {**series.labels, _COLUMN: series.block}


def _own_words(lead: Series, leads: list[Series]) -> set[str]:
    """The words by which headers name the other runs, as B does in "Mass B" and "Core B"."""
    words = {word for each in leads if each.table is lead.table for word in tokens(each.header)}
    return {
        word
        for word in words - set(tokens(lead.header))
        if not heading(word).words & QUANTITIES and (word.isdigit() or word not in ("c", "m", "s"))
    }


def _own_name(lead: Series, leads: list[Series]) -> str:
    """What its header does not share with those of the other runs in its table."""
    own, *headers = (
        re.split(r"[\s_]+|(?=[(\[])", each.header)
        for each in (lead, *leads)
        if each.origin is lead.origin
    )
    common = set(own).intersection(*headers)
    if common == set(own):
        return ""
    lower = "".join(lead.origin.layout.names[lead.column : lead.column + 1]).strip()
    if lead.header.endswith(f" {lower}"):
        return lower  # it stands under a header that spans them all
    kept = {word for word in common if heading(word).words & SAMPLE_WORDS}
    kept |= common & {"°C", "ºC", "℃"}
    return " ".join(word for word in own if word not in common - kept)


def _labels(leads: list[Series]) -> list[dict[str, str]]:
    """For each run, as few labels as tell them all apart."""
    every = [{**lead.labels, _COLUMN: _own_name(lead, leads)} for lead in leads]
    kinds = [*dict.fromkeys(kind for lead in leads for kind in lead.labels), _COLUMN]
    chosen: list[str] = []

    def names(kinds: list[str]) -> int:
        return len({tuple(labels.get(kind) for kind in kinds) for labels in every})

    # A label that some runs lack comes last, as a title over the first block does.
    for kind in sorted(kinds, key=lambda kind: not all(labels.get(kind) for labels in every)):
        if names([*chosen, kind]) > names(chosen):
            chosen.append(kind)
    for kind in list(chosen):
        if names(rest := [other for other in chosen if other != kind]) == names(chosen):
            chosen = rest
    return [{kind: labels[kind] for kind in chosen if labels.get(kind)} for labels in every]


def _fitting(runs: list[Run], flags: Mapping[str, str]) -> list[Run]:
    """The runs in which the flags name a column, taken flag by flag, the mass first."""
    for role in sorted(flags, key=lambda role: role not in ("mass", MASS_LOST)):
        runs = [run for run in runs if called(run.pieces[0], flags[role])] or runs
    return runs


def _with_flagged(run: Run, tables: Mapping[Table, list[Series]], flags: Mapping[str, str]) -> Run:
    """A flag may name a column of the table that seemed to be another run's."""
    own, *others = run.pieces
    for role, typed in flags.items():
        if role not in ("time", "date") and not called(own, typed):
            own = own + [each for each, _ in called(tables[own[0].origin], typed)]
    return replace(run, pieces=[own, *others])
