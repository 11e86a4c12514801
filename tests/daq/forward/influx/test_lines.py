from hypothesis import example, given
from hypothesis import strategies as st

from dryerdaq.daq.forward.influx.lines import sample_line
from dryerdaq.daq.store.records import SampleRecord, to_json

values = (
    st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.text('a ,:"\\=', max_size=3)
)


def test_influxdb_reads_back_any_estimate(influxd):
    influxd.query("CREATE DATABASE dryers")
    written = []

    @given(st.lists(values, max_size=4))
    @example([",", ":", 1e-300, ""])
    @example(["a,", 2.5])
    @example([":a", ","])
    def write(row):
        estimate = {f"{type(value).__name__}{n}": value for n, value in enumerate(row)}
        sample = SampleRecord("run", 0.0, len(written), "{}", to_json(estimate), None)
        influxd.write(sample_line("drying", sample, simulated=False))
        written.append(estimate | {"elapsed_s": 0, "time": len(written)})

    def known(fields):
        there = {name: value for name, value in fields.items() if value is not None}
        return {name: float(v) if isinstance(v, int) else v for name, v in there.items()}

    write()
    assert list(map(known, influxd.query("SELECT * FROM drying"))) == list(map(known, written))
