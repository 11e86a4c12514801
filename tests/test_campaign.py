from benchmarks.campaign import campaign


def test_the_fault_campaign_in_short(tmp_path):
    figures = campaign(tmp_path, kills=6, seed=1, run_s=16)

    assert figures["faults"] == dict.fromkeys(figures["faults"], 0)
    for what in (
        "InfluxDB outages",
        "instruments unplugged",
        "clock steps",
        "transitions",
        "samples lost with a log",
        "alerts refused",
    ):
        assert figures[what] > 0
    assert figures["samples committed"] > 50
