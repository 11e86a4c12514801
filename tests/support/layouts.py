"""Writes known runs in the layouts that labs use, with wording and order drawn at random."""

import csv
import io
import json
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import zip_longest

import numpy as np

from tests.support.logs import save_xlsx

# fmt: off
WORDS = [
    dict(zip(
        ("time", "mass", "air", "bulb", "set", "outlet", "room", "rh", "run", "tray", "mean", "sd",
         "first", "pan", "gross", "moisture", "loss"),
        text.split("|"), strict=True))
    for text in (
        "Drying time|Sample weight|Air temperature|Wet bulb|Oven set point|Exhaust air temp|"
        "Room RH|RH|Run|Tray|Mean|SD|Initial mass|Pan weight|Pan + sample|Moisture|Weight loss",
        "Zeit|Probenmasse|Lufttemperatur|Feuchtkugeltemperatur|Solltemperatur Luft|"
        "Ablufttemperatur|Raumluftfeuchte|rel. Feuchte|Versuch|Probe|Mittelwert|Stabw.|Einwaage|"
        "Gewicht Schale|Schale mit Probe|Wassergehalt|Massenverlust",
        "Temps|Poids|Température de l'air|Bulbe humide|Consigne air|Température air sortie|"
        "Humidité ambiante|Humidité relative|Essai|Échantillon|Moyenne|Écart type|Masse initiale|"
        "Masse du plateau|Plateau + produit|Teneur en eau|Perte de masse",
        "Tiempo|Masa|Temperatura del aire|Bulbo húmedo|Consigna del aire|Aire de salida|"
        "Humedad relativa ambiente|Humedad relativa|Ensayo|Bandeja|Promedio|DE|Peso inicial|"
        "Peso bandeja|Bandeja + muestra|Humedad|Pérdida de peso",
        "Tempo|Massa|Temperatura do ar|Bulbo úmido|Temperatura programada do ar|Ar de saída|"
        "UR ambiente|UR|Ensaio|Amostra|Média|DP|Massa inicial|Peso da bandeja|"
        "Bandeja + amostra|Teor de água|Perda de massa",
        "Süre|Numune ağırlığı|Hava sıcaklığı|Yaş termometre|Ayarlanan hava sıcaklığı|Çıkış havası|"
        "Ortam nemi|Bağıl nem|Deney|Tepsi|Ortalama|Std. sapma|İlk ağırlık|Tepsi ağırlığı|"
        "Tepsi + numune|Nem içeriği|Ağırlık kaybı",
        "Czas|Masa próbki|Temperatura powietrza|Termometr mokry|Zadana temperatura powietrza|"
        "Powietrze wylotowe|Wilgotność otoczenia|Wilgotność względna|Próba|Taca|Średnia|Odch. std.|"
        "Masa początkowa|Masa tacy|Taca + próbka|Zawartość wody|Ubytek masy",
        "时间|质量|热风温度|湿球温度|设定热风温度|出口空气温度|环境湿度|相对湿度|试验|样品|平均值|标准差|"
        "初始质量|托盘质量|托盘+样品|含水率|失重",
    )
]
# fmt: on
START = datetime(2025, 3, 18, 9, 14, 5)


@dataclass
class Made:
    """Files, and the run that the request is to find in them."""

    files: list
    seconds: np.ndarray
    grams: np.ndarray
    request: dict = field(default_factory=dict)
    air: float | None = None
    """The air's temperature, if the files plainly give it."""
    runs: int = 1
    may_ask: bool = False
    """Whether the files leave a doubt, so that a refusal will do if one of its flags is right."""


class Writer:
    def __init__(self, seed, folder):
        self.random = draw = random.Random(seed)
        self.folder, self.words = folder, draw.choice(WORDS)
        self.form = draw.choice([",", ";", "\t", "xlsx"])
        self.comma = self.form in ";\t" and draw.random() < 0.5
        self.style = draw.choice(["{} ({})", "{} [{}]", "{} / {}"])
        self.step = draw.choice([1, 2, 3, 5, 10])

    def header(self, word, unit):
        return self.style.format(self.words.get(word, word), unit)

    def run(self, step=None, rows=None):
        """Minutes and grams."""
        draw = self.random
        count = np.arange(rows or draw.randint(25, 45))
        dried = 0.7 * np.tanh(count / draw.uniform(15, 30))
        return count * (step or self.step), (draw.uniform(20, 600) * (1 - dried)).round(2)

    def around(self, value, count):
        return [round(value + self.random.uniform(-0.2, 0.2), 1) for _ in range(count)]

    def names(self):
        count, run = self.random.randint(2, 5), self.words["run"]
        return self.random.choice(
            [
                [f"{run} {letter}" for letter in "ABCDE"],
                [f"{run} {number}" for number in range(1, 6)],
                [f"{degrees} °C" for degrees in range(40, 90, 10)],
                ["Apple", "Pear", "Plum", "Quince", "Fig"],
            ]
        )[:count]

    def shuffled(self, columns):
        return self.random.sample(columns, len(columns))

    def cell(self, value):
        if isinstance(value, datetime):
            return str(value)
        return str(value).replace(".", ",") if self.comma and isinstance(value, float) else value

    def save(self, rows, name="log"):
        rows = [[c.item() if isinstance(c, np.generic) else c for c in row] for row in rows]
        if self.form == "xlsx":
            return save_xlsx(self.folder / f"{name}.xlsx", {"Data": rows})
        text = io.StringIO()
        csv.writer(text, delimiter=self.form).writerows(map(self.cell, row) for row in rows)
        return self.text(text.getvalue(), name)

    def text(self, text, name="log"):
        (path := self.folder / f"{name}.txt").write_bytes(text.encode())
        return path

    def columns(self, columns, above=(), name="log"):
        return self.save([*above, *zip_longest(*columns)], name)

    def one_of(self, file, runs, names):
        which = self.random.randrange(len(runs))
        by_name = self.random.random() < 0.6 or all(name.isdigit() for name in names)
        minutes, grams = runs[which]
        request = {"run": names[which] if by_name else str(which + 1)}
        return Made([file], minutes * 60, grams, request, runs=len(runs))


def moments(minutes, seconds=0):
    return [START + timedelta(minutes=float(minute), seconds=seconds) for minute in minutes]


def side_by_side(w):
    names, gap, turned = w.names(), w.random.random() < 0.6, w.random.random() < 0.25
    runs = [w.run(w.random.choice([1, 2, 5])) for _ in names]
    columns = []
    for name, (minutes, grams) in zip(names, runs, strict=True):
        pair = [[w.header("time", "min"), *minutes], [w.header("mass", "g"), *grams]]
        first, second = pair[::-1] if turned else pair
        columns += [[name, *first], [None, *second], *[[None]] * gap]
    return w.one_of(w.columns(columns), runs, names)


def stacked(w):
    names, rows = w.names(), []
    runs = [w.run(w.random.choice([1, 2, 5])) for _ in names]
    header = [w.header("time", "min"), w.header("mass", "g")]
    once, gap = w.random.random() < 0.25, w.random.randint(0, 2)
    for name, run in zip(names, runs, strict=True):
        rows += [[name], *[header] * (not once), *zip(*run, strict=True), *[[]] * gap]
    return w.one_of(w.save([header] * once + rows), runs, names)


def merged_header(w):
    names, time = w.names(), [w.header("time", "min"), None]
    runs = [w.run(rows=30) for _ in names]
    columns = [[*w.shuffled(time), *runs[0][0]]]
    extra = w.random.choice(["MR", w.header("moisture", "% wb")])
    order = w.random.choice([1, -1])
    for name, (_, grams) in zip(names, runs, strict=True):
        pair = [[w.header("mass", "g"), *grams], [extra, *(grams / grams[0]).round(4)]][::order]
        columns += [[name, *pair[0]], [None, *pair[1]]]
    return w.one_of(w.columns(columns), runs, names)


def replicates(w):
    form = w.random.choice(["rep{}", "R{}", "{}", w.words["tray"] + " {}"])
    names = [form.format(n + 1) for n in range(w.random.randint(2, 5))]
    runs = [w.run(rows=30) for _ in names]
    masses = np.array([grams for _, grams in runs])
    columns = [
        *([None, name, *grams] for name, grams in zip(names, masses, strict=True)),
        [None, w.words["mean"], *masses.mean(axis=0).round(2)],
        [None, w.words["sd"], *masses.std(axis=0, ddof=1).round(2)],
    ]
    columns[0][0] = w.header("mass", "g")
    time = [*w.shuffled([w.header("time", "min"), None]), *runs[0][0]]
    return w.one_of(w.columns([time, *columns]), runs, names)


def sample_column(w):
    names = w.random.choice([w.names(), ["A1", "A2", "B1"], ["1", "2", "3", "4"]])
    runs = [w.run(rows=30) for _ in names]
    dated, apart = w.random.random() < 0.5, w.random.choice([0, 10])
    rows = [
        (moments([minute], apart * n)[0] if dated else minute, mass, names[n])
        for n, run in enumerate(runs)
        for minute, mass in zip(*run, strict=True)
    ]
    if w.random.random() < 0.7:
        rows.sort(key=lambda row: row[0])
    key = w.random.choice([w.words["tray"], w.words["run"], "Nr"])
    header = (w.words["time"] if dated else w.header("time", "min"), w.header("mass", "g"), key)
    return w.one_of(w.columns(w.shuffled(list(zip(header, *rows, strict=True)))), runs, names)


def two_clocks(w):
    (minutes, grams), other = w.run(), np.arange(0, 460, 1.5)
    blocks = [
        [[w.header("time", "min"), *minutes], [w.header("mass", "g"), *grams]],
        [[w.header("time", "s"), *other * 60], [w.header("air", "°C"), *w.around(61, len(other))]],
    ]
    left, right = w.shuffled(blocks)
    file = w.columns([*left, *[[None]] * w.random.randint(0, 2), *right])
    return Made([file], minutes * 60, grams, air=61)


def decoys(w):
    minutes, grams = w.run()
    count, pan = len(grams), w.random.random() < 0.5
    columns = [
        [w.header("time", "min"), *minutes],
        [w.header("gross" if pan else "mass", "g"), *grams],
        *[[w.header("pan", "g"), *[12.5] * count]] * pan,
        [w.header("set", "°C"), *[85] * count],
        [w.header("outlet", "°C"), *w.around(45, count)],
        [w.header("room", "%"), *w.around(47, count)],
        [w.header("bulb", "°C"), *w.around(28, count)],
        [w.header("air", "°C"), *w.around(61, count)],
    ]
    return Made([w.columns(w.shuffled(columns))], minutes * 60, grams, air=61)


def shares(w):
    minutes, grams = w.run()
    word, share = w.random.choice([("mass", grams / grams[0]), ("loss", 1 - grams / grams[0])])
    columns = [[w.header("time", "min"), *minutes], [w.header(word, "%"), *(100 * share).round(6)]]
    first = float(grams[0])
    note = w.random.choice(
        [
            [f"{w.words['first']}: {w.cell(first)} g"],
            [w.header("first", "g"), first],
            [w.words["first"], first, "g"],
            None,
        ]
    )
    file = w.columns(w.shuffled(columns), [["Apple slices"], note or [], []])
    request = {} if note else {"settings": {"initial_mass": f"{first} g"}}
    return Made([file], minutes * 60, grams, request)


def disguised(w):
    minutes, grams = w.run(w.random.choice([5, 10, 15]))
    mass = [w.header("mass", "g"), *grams]
    time, mass = w.random.choice(
        [
            ([w.header("time", "h"), *(minutes // 60 + minutes % 60 / 100).round(2)], mass),
            ([w.header("time", "min"), *(minutes / 1440).round(9)], mass),
            ([w.header("time", "hh:mm"), *(minutes / 1440).round(9)], mass),
            ([w.header("time", "min"), *minutes], [w.header("mass", "10⁻³ kg"), *grams]),
        ]
    )
    return Made([w.columns([time, mass])], minutes * 60, grams, may_ask=True)


def _readings(w, grams):
    air = ("air", "°C", w.around(61, len(grams)))
    return w.shuffled([("mass", "g", grams.tolist()), air, ("rh", "%", w.around(9, len(grams)))])


def long_format(w):
    minutes, grams = w.run()
    apart = w.random.random() < 0.5
    rows = [
        (moment, w.words[word] if apart else w.header(word, unit), value, unit)
        for word, unit, values in _readings(w, grams)
        for moment, value in zip(moments(minutes), values, strict=True)
    ]
    if w.random.random() < 0.5:
        rows.sort(key=lambda row: row[0])
    header = w.random.choice(
        [
            ("timestamp", "sensor", "value", "unit"),
            ("Zeit", "Messgröße", "Wert", "Einheit"),
            ("fecha", "variable", "lectura", "unidad"),
            ("_time", "_field", "_value", "uom"),
        ]
    )
    columns = list(zip(header, *rows, strict=True))[: 3 + apart]
    return Made([w.columns(w.shuffled(columns))], minutes * 60, grams, air=61)


def serial_monitor(w):
    minutes, grams = w.run()
    stamp = w.random.choice(["{:%H:%M:%S}.120 -> ", "[{:%Y-%m-%d %H:%M:%S}] ", "{:%H:%M:%S}\t"])
    pair = w.random.choice(["{}: {} {}", "{}={}{}", "{} = {} {}"])
    between = w.random.choice(["  ", ", ", "\t", " | ", "\n"])
    lines, readings = [stamp.format(START) + "Scale factor: 401.00"], _readings(w, grams)
    for row, moment in enumerate(moments(minutes)):
        pairs = [pair.format(w.words[word], own[row], unit) for word, unit, own in readings]
        lines += [stamp.format(moment) + part for part in between.join(pairs).split("\n")]
    return Made([w.text("\n".join(lines))], minutes * 60, grams, air=61)


def json_lines(w):
    minutes, grams = w.run()
    wrapper, records = w.random.choice([None, "data", "node7"]), []
    for moment, mass, air in zip(moments(minutes), grams, w.around(61, len(grams)), strict=True):
        values = {"weight_g": float(mass), "air_temp_c": air}
        records.append({"ts": moment.isoformat(), **({wrapper: values} if wrapper else values)})
    return Made([w.text("\n".join(map(json.dumps, records)))], minutes * 60, grams, air=61)


def several_files(w):
    (minutes, grams), other = w.run(), np.arange(-20, 460, 1.75)
    time, cut = w.words["time"], w.random.randint(5, 20)
    files = [
        w.columns([[time, *moments(minutes[own])], [w.header("mass", "g"), *grams[own]]], (), name)
        for name, own in (("a", slice(cut)), ("b", slice(cut, None)))
    ]
    air = [w.header("air", "°C"), *w.around(61, len(other))]
    files.append(w.columns([[time, *moments(other)], air], name="c"))
    return Made(w.shuffled(files), minutes * 60, grams, air=61)


LAYOUTS = [
    side_by_side, stacked, merged_header, replicates, sample_column, two_clocks, decoys, shares,
    disguised, long_format, serial_monitor, json_lines, several_files,
]  # fmt: skip
