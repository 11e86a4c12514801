"""The same log as other labs word it, and values that say what a header does not."""

import numpy as np
import pytest

from dryerdaq.errors import InputError
from tests.support.logs import GRAMS, MINUTES, MOMENTS, assert_clean, read, rows, tray_run

AIR = rows(lambda t, m: f"{t};{m};{60 + t / 700};{28 + t / 700};{45 + t / 700}")


@pytest.mark.parametrize(
    "header",
    [
        "Kurutma süresi;Örnek ağırlığı;Hava sıcaklığı;Yaş termometre;Çıkış havası",
        "Czas suszenia;Masa próbki;Temperatura powietrza;Termometr mokry;Powietrze na wylocie",
        "Droogtijd;Gewicht;Luchttemperatuur;Natteboltemperatuur;Afvoerlucht",
        "Lama pengeringan;Bobot;Suhu udara;Suhu bola basah;Udara keluar",
        "Durata;Peso;Temperatura di essiccazione;Termometro bagnato;Aria in uscita",
        "τ;G;干燥温度;湿球温度;排风温度",
    ],
)
def test_a_language_gives_the_same_roles(tmp_path, header):
    units = ("min", "g", "°C", "°C", "°C")
    names = (f"{name} / {unit}" for name, unit in zip(header.split(";"), units, strict=True))
    log = read(tmp_path, ";".join(names) + "\n" + AIR)
    assert_clean(log)
    assert (log.values["air_temperature_c"][0], log.values["wet_bulb_c"][0]) == (60, 28)
    assert not log.warnings


def test_the_air_by_name_comes_before_a_drying_temperature(tmp_path):
    log = read(tmp_path, "t/min;m/g;Air (°C);Wet bulb (°C);Drying temperature (°C)\n" + AIR)
    assert log.values["air_temperature_c"][0] == 60


FORMS = {
    "m before g": "t_min,tray_m_g\n" + rows("{},{}"),
    "a pan that wavers": "t/min,Pan weight (g),Loaded (g)\n"
    + rows(lambda t, m: f"{t},{30 + t % 20 / 1000},{m}"),
    "the mass that remains": "t/min,Remaining (min),Mass remaining (g)\n"
    + rows(lambda t, m: f"{t},{90 - t},{m}"),
    "Unix time under hora": "Hora,Peso (g)\n" + rows(lambda t, m: f"{1747472400 + 60 * t},{m}"),
    "plurals in the notes": "weights in g, times in min\nTime,Weight\n" + rows("{},{}"),
    "symbols in the notes": "t in min, m in g\nt;m\n" + rows("{};{}"),
    "an unknown header, and a unit in the notes": "Unit: g\nt/min,xyz\n" + rows("{},{}"),
    "a clock's form for a name": "xyz (h:mm),m/g\n" + rows(lambda t, m: f"{t / 1440:.9f},{m}"),
    "a long table told by its units": "t/min,a,b,c\n" + rows("{0},xy,{1},g\n{0},yz,3,kPa"),
    "a key with an odd space": "t/min,name,value,unit\n"
    + rows("{},Net weight,{},g").replace(" ", "\xa0", 1),
    "along rows, under a title": "A title here\nxyz / min\t{}\nMass / g\t{}\n".format(
        *("\t".join(map(str, row)) for row in (MINUTES, GRAMS))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_wording_reads_as_the_clean_file(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


def test_replicates_take_a_unit_that_stands_after_a_stroke(tmp_path):
    text = "t / min,Mass / g,\n,Shelf 1,Shelf 2\n" + rows("{0},1{1},{1}")
    assert_clean(read(tmp_path, text, run="Shelf 2"))


def test_stacked_runs_need_no_known_word_over_their_dates(tmp_path):
    text = "".join(
        f"Run {n}\nxyz,Mass (g)\n" + rows(f"{{:%Y-%m-%d %H:%M}},{more}{{}}", MOMENTS)
        for n, more in ((1, "1"), (2, "2"), (3, ""))
    )
    assert_clean(read(tmp_path, text, run="Run 3"))


def test_grafana_s_table_for_each_series_is_one_run(tmp_path):
    air, mass = rows("{},60.{:.0f} °C", MOMENTS), rows("{},{} g", MOMENTS)
    log = read(tmp_path, f'"Time","Air"\n{air}"Time","Weight"\n{mass}')
    assert_clean(log)
    assert "air_temperature_c" in log.values


def test_a_mass_that_grows_from_zero_under_an_unknown_word_is_a_loss(tmp_path):
    minutes, grams = map(np.array, tray_run())

    def text(values):
        return "t/min,Mass xyz (g)\n" + "".join(map("{},{:.4f}\n".format, minutes, values))

    log = read(tmp_path, text(grams[0] - grams))
    np.testing.assert_allclose(log.values["mass_g"], grams - grams[0], atol=1e-4)
    assert "taken as the mass lost" in log.warnings[0]
    with pytest.raises(InputError, match="each interval"):
        read(tmp_path, text([0, *-np.diff(grams)]))
    loaded_late = read(tmp_path, text([0, *grams[1:]]))
    np.testing.assert_allclose(loaded_late.values["mass_g"][1:], grams[1:], atol=1e-4)


def test_a_first_mass_under_an_unknown_label_is_used_with_a_warning(tmp_path):
    table = "t/min,Mass (%)\n" + rows(lambda t, m: f"{t},{100 * m / GRAMS[0]:.12f}")
    log = read(tmp_path, f"Xyz weight: 955.5 g\nAbc: 1030.5 g\n{table}")
    assert_clean(log)
    assert "initial_mass=1030.5 g" in log.warnings[0]


def test_a_strip_s_last_weight_is_not_put_before_its_first(tmp_path):
    strip = rows("{}.0 min + {} g").partition("\n")[2]
    log = read(tmp_path, f"Xyz + 1030.5 g\n{strip}Wt + 955.5 g\n")
    assert log.values["mass_g"].tolist() == GRAMS[1:]


def test_a_power_of_ten_may_have_lost_its_raised_type(tmp_path):
    with pytest.raises(InputError, match=r"10-3\):g' if 1030.5 stands for 1.0305 kg"):
        read(tmp_path, "t/min,Mass (kg x 10-3)\n" + rows("{},{}"))


def test_rows_that_only_complete_each_other_are_no_loss(tmp_path):
    log = read(tmp_path, rows("[{0:%H:%M:%S}] Weight: {1} g\n[{0:%H:%M:%S}] RH: 9 %", MOMENTS))
    assert_clean(log)
    assert not log.warnings


@pytest.mark.parametrize("second", ["Time (min),Weight (g)", "time_min.1,mass_g.1"])
def test_each_block_may_word_its_mass_in_its_own_way(tmp_path, second):
    text = f"time_min,mass_g,{second}\n" + rows("{0}0,1{1},{0},{1}")
    assert_clean(read(tmp_path, text, run="2"))


def air_beside_a_probe(folder, air):
    minutes, grams = tray_run()
    body = (f"{t},{m},{air(t)},{60 + t % 3 / 10}\n" for t, m in zip(minutes, grams, strict=True))
    return read(folder, "t/min,m/g,Oven (°C),T1 (°C)\n" + "".join(body))


def test_an_air_that_changes_only_in_steps_may_be_a_set_point(tmp_path):
    log = air_beside_a_probe(tmp_path, lambda t: 70 if t < 90 else 75)
    assert "air_temperature_c" not in log.values
    assert "--column 'air_temperature=T1 (°C)'" in log.warnings[0]


def test_a_probe_that_is_hotter_than_the_air_is_pointed_out(tmp_path):
    log = air_beside_a_probe(tmp_path, lambda t: 50 + t % 3 / 10)
    assert "'T1 (°C)' is hotter" in log.warnings[0]


def test_a_mean_is_read_with_a_word_about_its_replicates(tmp_path):
    body = rows(lambda t, m: f"{t},{m - 9},{m + 9},{m}")
    log = read(tmp_path, f"t/min,Fig (g),Pear (g),Mean weight (g)\n{body}")
    assert_clean(log)
    assert "--column 'mass=Fig (g)'" in log.warnings[0]


def test_the_french_for_dry_is_no_second(tmp_path):
    body = rows(lambda t, m: f"{t};Poids;{m};g\n{t};Bulbe sec;{60 + t / 700};°C")
    log = read(tmp_path, f"t/min;Voie;Valeur;Unité\n{body}")
    assert log.values["air_temperature_c"][0] == 60


def test_fractions_of_a_day_are_noticed_in_a_long_file(tmp_path):
    body = "".join(f"{row / 1440:.9f},{2000 - row}\n" for row in range(1200))
    with pytest.raises(InputError, match="--column time=Time:d"):
        read(tmp_path, f"Time,Mass (g)\n{body}")
