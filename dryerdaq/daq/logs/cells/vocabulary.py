"""The words of headers, in several languages, brought to the words that name the roles.

To teach `analyze` a header, add its word here.
"""

import re
import unicodedata

# What a word means, then its spellings. A plus joins the words of a phrase.
_SPELLINGS = {
    "time": """timestamp datetime elapsed clock unix epoch duration runtime date zeit uhrzeit datum
        zeitstempel dauer temps heure durée tiempo fecha tempo vreme vrijeme czas čas tijd tid aika
        zaman süre waktu время дата 时间 时刻 日期 時間 時刻 日時 日付 시간 날짜""",
    "mass": """weight weights wt wgt balance scale load+cell loadcell net gross masse gewicht waage
        poids masa peso massa waga težina hmotnost vikt vægt vekt paino ağırlık agırlık kütle berat
        масса вес 质量 称重 質量 重量 重さ 무게 질량 중량""",
    "lost": """loss evaporated removed change verlust perte pérdida perda perdita потеря убыль
        损失 変化 变化""",
    "mass lost": "weightloss massloss massenverlust masseverlust gewichtsverlust 失重 失水",
    "moisture": """mc mcdb mcwb xdb xwb x+db x+wb water+content feuchtegehalt wassergehalt
        teneur+en+eau влагосодержание 含水 水分 함수율""",
    "temperature": "temp temperatur temperatura température tc температура 温度 온도",
    "air": "oven chamber dryer drier kiln cabinet luft aire ar aria воздуха 空气 热风 空気",
    "air temperature": """dry+bulb drybulb dbt tdb t+db t+dry tair airtemp lufttemperatur
        bulbo+seco 干球 乾球 건구""",
    "wet bulb temperature": """wet+bulb wetbulb wbt twb t+wb t+wet feuchtkugel bulbo+húmedo
        bulbo+úmido 湿球 습구""",
    "product": "sample core center centre material food produkt probe+core 物料 样品",
    "surface": "surf oberfläche superficie 表面",
    "humidity": """rh hum relhum luftfeuchte luftfeuchtigkeit humedad+relativa umidade+relativa
        humidité+relative 湿度 습도""",
    "air speed": "airspeed velocity anemometer wind windspeed luftgeschwindigkeit 风速 風速",
    "inlet": "intake 进口 入口",
    "outlet": "out exit exhaust 出口",
    "ambient": "amb room outside outdoor panel 环境 室温",
    "setpoint": "set sp target soll",
    "tare": "tara empty 托架 皮重",
    "dry": "dried trockenmasse seca seco 绝干",
    "rate": "flow flux 速率 流量",
    "interval": "step delta dt δt δ remaining 间隔",
    "absolute": "abs specific 绝对",
    "ratio": "mr 水分比",
    "spread": "sd std stdev error uncertainty low high",
}
QUANTITIES = frozenset({"time", "mass", "moisture", "temperature", "humidity", "speed"})
QUALIFIERS = frozenset(
    """lost wet surface outlet ambient setpoint tare dry rate interval absolute spread ratio
    initial final critical equilibrium free water moisture dew""".split()  # noqa: SIM905
)
"""Words that make a column something else than a role whose name lacks them."""

_SCRIPT_WITHOUT_SPACES = re.compile("[\u3040-\u9fff\uac00-\ud7af]")


def tokens(text: str) -> list[str]:
    """The words and numbers of `text`, in lower case and without accents."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    bare = (sign for sign in unicodedata.normalize("NFD", text) if not unicodedata.combining(sign))
    text = unicodedata.normalize("NFC", "".join(bare)).lower()
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", text)


_MEANINGS = {
    " ".join(tokens(spelling)): meaning
    for meaning, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
}
# Longest first, so that "dry bulb" is not read as "dry".
_KNOWN = re.compile(
    "|".join(
        spelling if _SCRIPT_WITHOUT_SPACES.match(spelling) else rf"\b{spelling}\b"
        for spelling in sorted(_MEANINGS, key=len, reverse=True)
    )
)
FOREIGN_WORDS = [
    word for text in _SPELLINGS.values() for word in text.split() if not word.isascii()
]


def meaning(text: str) -> frozenset[str]:
    """The words of `text`, each known one in our own spelling."""
    ours = _KNOWN.sub(lambda match: f" {_MEANINGS[match[0]]} ", " ".join(tokens(text)))
    return frozenset(ours.split())
