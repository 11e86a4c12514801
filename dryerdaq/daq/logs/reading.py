"""Reads one run: gives out the roles table by table, reads each track, and joins them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.daq.logs.roles.choice import TIME_ROLES, Choice, give_roles, nothing_found, spoken
from dryerdaq.daq.logs.roles.quantities import Load, Quantity
from dryerdaq.daq.logs.rows.join import Joined, join
from dryerdaq.daq.logs.rows.tracks import Track, by_time, read_track
from dryerdaq.daq.logs.runs import Run
from dryerdaq.daq.logs.series import Series, called, names_of
from dryerdaq.daq.logs.tables.flags import NO_COLUMN, named, not_found
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError


@dataclass(frozen=True)
class Reading:
    joined: Joined
    warnings: list[str]

    @property
    def quantities(self) -> list[Quantity]:
        return [each for track in self.joined.tracks for each in track.quantities]


def read_run(
    run: Run,
    kind: DryerKind,
    flags: Mapping[str, str],
    load: Load,
    span: range | None,
    progress: Callable[[float], None],
) -> Reading:
    _check_flags(run, flags)
    choices = _choices(run, kind, flags, load)
    quantities = [each for choice in choices for each in choice.quantities.values()]
    roles = {each.role.name for each in quantities}
    doubts = {k: text for c in reversed(choices) for k, text in c.doubts.items() if k not in roles}
    if not (lead := next((name for name in kind.needs_one_of if name in roles), None)):
        needed = [doubts[name] for name in kind.needs_one_of if name in doubts]
        cause = needed[0] if needed else nothing_found(run.pieces[0], kind)
        raise InputError(f"{run.pieces[0][0].table.name}: {cause}")
    for group in kind.needs_too:
        if roles.isdisjoint(group):
            cause = next((doubts[name] for name in group if name in doubts), None) or (
                f"no column is plainly the {' or '.join(group)}, which a {kind.name} dryer needs. "
                f"Name it with --column {group[0]}=HEADER. It has: {names_of(run.pieces[0])}."
            )
            raise InputError(f"{run.pieces[0][0].table.name}: {cause}")
    warnings = [f"No {spoken(name)} was read: {doubt}" for name, doubt in doubts.items()]
    warnings += [warning for choice in choices for warning in choice.warnings]
    warnings += _idle_files(run, choices, lead)
    groups = sorted(by_time(quantities), key=lambda own: all(q.role.name != lead for q in own))
    tracks: list[Track] = []
    for number, own in enumerate(groups):
        leads = any(each.role.name == lead for each in own)
        others = [each for each in quantities if each not in own] if leads else None

        def tell(done: float, before: int = number) -> None:
            progress((before + done) / len(groups))

        try:
            with _within(own[0].series.table):
                tracks.append(read_track(own, others, flags, span, tell))
        except InputError as error:
            if leads or any(each.role.name in flags for each in own):
                raise
            warnings.append(f"No {' or '.join(spoken(q.role.name) for q in own)} was read: {error}")
    joined = join(tracks, lead)
    several = len({track.table.name for track in tracks}) > 1
    for track in tracks:
        said = [*track.table.grid.doubts, *track.rows.warnings]
        warnings += [f"{track.table.name}: " * several + warning for warning in said]
    return Reading(joined, list(dict.fromkeys(warnings + joined.warnings)))


@contextmanager
def _within(table: Table) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None


def _check_flags(run: Run, flags: Mapping[str, str]) -> None:
    series = [each for piece in run.pieces for each in piece]
    tables = list(dict.fromkeys(each.table for each in series))
    for role, typed in flags.items():
        of_time = role in TIME_ROLES and any(named(table, typed) for table in tables)
        if not (typed == NO_COLUMN or of_time or called(series, typed)):
            headers = (each.header for each in series)
            with _within(tables[0]):
                raise not_found(typed, headers, names_of(series), tables[0].grid.code_page)


def _choices(run: Run, kind: DryerKind, flags: Mapping[str, str], load: Load) -> list[Choice]:
    """Another table of the same file may only fill the roles that are still empty."""
    choices: list[Choice] = []
    settled: dict[str, set[str]] = {}
    for piece in run.pieces:
        file = piece[0].table.file
        closed = settled.setdefault(file, set())
        own = {role: NO_COLUMN if role in closed else typed for role, typed in flags.items()}
        with _within(piece[0].table):
            choice = give_roles(piece, kind, own, load, closed)
        if closed:
            choice.warnings = choice.warnings if choice.quantities else []
            choice.doubts.clear()
        closed |= {*choice.quantities, *choice.doubts}
        if run.lead and closed & set(kind.needs_one_of) & {"mass", "moisture"}:
            closed |= {"mass", "mass_lost", "moisture"}
        choices.append(choice)
    return choices


def _idle_files(run: Run, choices: list[Choice], lead: str) -> list[str]:
    """A file that was named must be used, or the user be told."""
    pieces: dict[str, list[Series]] = {}
    for piece, choice in zip(run.pieces, choices, strict=True):
        if lead in choice.doubts:
            raise InputError(f"{piece[0].table.name}: {choice.doubts[lead]}")
        pieces.setdefault(piece[0].table.file, piece)
    used = {q.series.table.file for choice in choices for q in choice.quantities.values()}
    return [
        f"No column of {file} was used. Name one with --column. It has: {names_of(piece)}."
        for file, piece in pieces.items()
        if file not in used
    ]
