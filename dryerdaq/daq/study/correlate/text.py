"""A fit as lines for a terminal."""

from typing import Any

from dryerdaq.analysis.wording import figure, with_interval

_RUNS_NAMED = 3


def fit_lines(result: dict[str, Any]) -> list[str]:
    """The formula, its constants, and how well it does."""
    low, high = (figure(end, 4) for end in result["reynolds_range"])
    return [
        result["formula"],
        *(
            f"  {name} = {with_interval(constant['value'], constant['ci'], fitted=True)}"
            for name, constant in result["constants"].items()
        ),
        *(f"  {name} = {figure(value, 4)}, held" for name, value in result["held"].items()),
        f"Mean relative error {result['mean_relative_error_pct']:.1f} % over "
        f"{len(result['points'])} conditions ({result['runs']} runs), Re {low} to {high}",
        *["From simulated runs: this is not a measurement"] * result["simulated"],
    ]


def point_rows(result: dict[str, Any]) -> list[list[str]]:
    groups = {"Re": "reynolds", "Pr": "prandtl", "Nu": "nusselt", "fitted": "nusselt_predicted"}
    if result["points"][0]["dincer"]:
        groups = {"Di": "dincer"} | groups
    rows = [[*groups, "error", "runs"]]
    for point in result["points"]:
        error = point["nusselt_predicted"] / point["nusselt"] - 1
        rows.append(
            [*(figure(point[key], 4) for key in groups.values()), f"{error:+.1%}", runs(point)]
        )
    return rows


def runs(point: dict[str, Any]) -> str:
    more = len(point["runs"]) - _RUNS_NAMED
    return ", ".join(point["runs"][:_RUNS_NAMED]) + (f" and {more} more" if more > 0 else "")


def closing_lines(result: dict[str, Any]) -> list[str]:
    lines = [f"Warning: {warning}" for warning in result["warnings"]]
    if result["config"]:
        lines += [
            *[""] * bool(lines),
            f"# For a {result['dryer']} rig with the same lengths in Re and Nu as these runs:",
            *result["config"],
        ]
    return lines
