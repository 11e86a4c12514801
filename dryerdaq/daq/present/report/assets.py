"""Where the style sheet and the scripts that draw the figures are."""

from importlib.util import find_spec
from pathlib import Path

from dryerdaq.errors import DryerdaqError

SHARED = Path(__file__).with_name("static")


def plotly_script() -> Path:
    """plotly.js in the installed package, which is not imported: that would cost memory."""
    spec = find_spec("plotly")
    if spec and spec.origin:
        script = Path(spec.origin).parent / "package_data" / "plotly.min.js"
        if script.is_file():
            return script
    raise DryerdaqError("plotly's script is missing, so nothing can be drawn. Reinstall plotly.")
