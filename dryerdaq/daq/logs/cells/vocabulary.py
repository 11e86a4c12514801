"""The words of headers, in several languages, brought to the words that name the roles.

To teach `analyze` a header, add its word here.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import filterfalse, groupby

# What a word means, then its spellings. A plus joins the words of a phrase, and a hyphen stands for
# any ending.
_SPELLINGS = {
    "time": """timestamp datetime elapsed clock unix epoch duration runtime uptime stopwatch date ts
        zeit uhrzeit datum zeitstempel dauer temps heure durée horodatage tiempo fecha duración
        tempo duração horário durata vreme vrijeme čas tijd tid aika waktu zeitpunkt orario
        data+e+hora data+hora data+e+ora czas- godzina tijdstip tijden zaman- süre- tarih lama
        tanggal doba timp thời+gian zeiten zeitangaben tempi chrono- crono- zeitmarke время дата
        времен- 时间 时刻 时长 历时 日期 時間 時刻 日時 日付 시간 날짜 经过 経過 用时""",
    "mass": """weight weights wt wgt weighing balance scale load+cell loadcell hx711 masse gewicht
        waage wägung wägewert poids pesée masa peso pesada pesaje balanza báscula massa pesagem
        balança bilancia waga težina vikt vægt vekt paino berat auswaage masy wagi ağırlı- agirli-
        kütle- tartım bobot hmotnost- greutate tömeg weging khối+lượng gew gewichte massen pesi
        ciężar terazi pesata pesatura масса вес массы веса 质量 称重 称量 天平 質量 重量 重さ 무게
        질량 중량 样重""",
    "mass net": """net nett netto nette neto neta peso+líquido massa+líquida bersih нетто 净重
        净质量 正味""",
    "mass gross": """gross brutto brut brute bruto bruta lordo brüt kotor брутто 毛重 总重 总质量
        総重量""",
    "mass start": "iniwt einwaage m0 w0 初重 prise+d+essai навеска naważka 鲜重 称样量",
    "lost": """loss evaporated removed change decrease difference diff differenz différence
        diferencia diferença verlust abnahme änderung perte variation pérdida variación perda
        variação perdita calo verlies perdid- perdu- evaporad- évaporé- evaporat- verdunstet-
        verdampft- persa perso ubyt- utrata kayb- kayıp afname susut kehilangan förlust убыль потер-
        差 损失 减少 蒸发 変化 变化 減少 減量 减重 감소""",
    "mass lost": "weightloss massloss 失重 失水",
    "moisture": """mc mcdb mcwb xdb xwb xbs xbh xbu x+db x+wb water+content feuchtegehalt
        wassergehalt gutsfeuchte gutfeuchte restfeuchte teneur+en+eau contenido+de+agua teor+de+água
        contenuto+d+acqua vochtgehalte zawartość+wody kadar+air su+içeriği obsah+vody m+c
        wasseranteil влагосодержание 含水率 含水量 含水 含湿 水分 함수율""",
    # In many languages one word serves for the air's humidity and for the load's moisture.
    "damp": """feuchte feuchtigkeit humidité humedad umidade humidade umidità wilgotnoś- nem nemi
        vocht vochtigheid kelembaban kelembapan vlhkost влажност-""",
    "content": """gehalt grad teneur taux contenido teor conteúdo contenuto gehalte içeriği
        zawartość""",
    "temperature": """temp température temperatuur suhu tc temperatur- teplot- sıcaklı- termometr-
        thermomet- lämpötila nhiệt+độ температур- термометр- 温度 온도""",
    "air": """oven chamber dryer drier kiln cabinet tunnel duct furnace dehydrator luft ofen kammer
        trockner trockenschrank kanal séchoir étuve four enceinte aire secador secadero horno estufa
        cámara túnel ar forno aria essiccatore lucht powietrz- suszar- komor- piec hava havası fırın
        kurutucu udara vzduch- droger droogkast cabin kabin czynnik- camera+di+essiccazione schrank
        воздуха воздух сушил- камер- 空气 热风 烘箱 干燥室 干燥箱 箱内 空気 熱風 공기 庫内 槽内 炉内
        乾燥機 干燥器 烘房 气流 介质 热空气 炉""",
    "air temperature": """dry+bulb drybulb dbt tdb t+db t+dry tair airtemp trockenkugel
        trockentemperatur température+sèche temperatura+seca bulbe+sec bulbo+seco bulbo+secco tbs
        droge+bol bola+kering drogebol thermomètre+sec trockenthermometer termómetro+seco 干球 乾球
        风温 건구 炉温""",
    "wet bulb temperature": """wet+bulb wetbulb wbt twb t+wb t+wet feuchtkugel feuchttemperatur
        kühlgrenz bulbe+humide thermomètre+mouillé bulbo+húmedo bulbo+úmido bulbo+húmido
        bulbo+molhado tbh tbu natte+bol bola+basah nattebol bulbo+umido nasskugel wick 湿球 습구""",
    "product": """sample specimen core center centre material food produkt proben kern gut
        probe+core produit échantillon cœur coeur producto muestra núcleo centro produto amostra
        prodotto campione monster próbk- numune- örne- ürün- sampel bahan vzor- продукта проба
        образ- 物料 样品 试样 样本 产品 中心 試料 시료 サンプル 品温""",
    "surface": """surf oberfläche superficie superficial powierzchni- yüzey- permukaan oppervlak-
        поверхности 表面""",
    "humidity": """rh hum humi humid relhum rf luftfeuchte luftfeuchtigkeit luchtvochtigheid
        hygrométrie rv 湿度 습도""",
    "relative": "rel относительная 相对 相対 relatieve względn- bağıl relatif relativ- 상대",
    "air speed": """airspeed velocity anemometer wind windspeed luftgeschwindigkeit vitesse+de+l+air
        vitesse+air velocidad+del+aire velocidade+do+ar velocità+dell+aria 风速 風速""",
    "inlet": """intake supply incoming entering upstream zuluft eintritt einlass eingang entrée
        soufflage soufflé amont entrada impulsión suministro insuflamento insuflação ingresso
        mandata wlot- wejści- giriş- inlaat toevoer masuk vorlauf vstup- plenum admission admisión
        admissão entrata immissione nawiew wlocie вход- 进口 入口 进风 送风 进气 給気 床前 입구""",
    "outlet": """out exit exhaust return leaving outgoing downstream discharge extract+air abluft
        fortluft rückluft austritt auslass ausgang sortie reprise retour extraction aval extrait
        salida retorno escape saída exaustão uscita ripresa spent rücklauf repris rejeté scarico
        espulsa wylot- wyjści- çıkış- egzoz uitlaat afvoer keluar výstup- chimney stack+air vent+air
        descarga évacué- expulsad- esausta wywiew atık wylocie выход- 出口 出风 回风 排风 排湿 排气
        尾气 废气 排気 床后 출구""",
    "before": "vor avant antes prima",
    "after": "behind nach hinter après después tras depois após dopo 之后",
    "ambient": """amb room lab outside outdoor external environment surroundings weather panel
        umgebung raum halle labo labor außen aussen ambiant ambiante ambiance salle pièce local
        extérieur extérieure ambiente ambiental sala exterior externa entorno stanza esterna
        omgeving indoor otoczeni- pomieszczeni- pokoj- oda ortam- kamer buiten ruang- lingkungan
        okol- laborat- cuarto atelier bench místnost- zimmer office habitación quarto окружающей
        комнатная помещени- 环境 室温 室内 室外 实验室 房间 外気 周囲 大气 실내 车间""",
    "setpoint": """set sp sv setting settings preset target nominal desired programmed soll sollwert
        vorgabe eingestellt eingestellte consigne réglage programmée cible consigna ajuste objetivo
        fijada deseada alvo desejada definida demand demandée riferimento zadan- nastaw- ayar- hedef
        ingesteld- gewenst- programad- ajustad- impostat- thermostat termostato requested regler
        ziel visée istenen ustawion- desiderat- impostazione уставка заданн- 设定 设置 目标 給定
        给定 設定 설정""",
    "tare": """tara empty leer leere vide vacía vacío vazia vazio vuoto tarra dara boş pust- leeg
        lege kosong тара тары 托架 皮重 空盘 風袋""",
    "pan": """tray dish crucible container basket holder cup schale blech tablett tiegel behälter
        horde plateau coupelle creuset récipient barquette bandeja plato charola crisol recipiente
        prato cadinho placa vassoio piatto capsula taca tacy tacka szalk- naczyni- tepsi- kap
        schaal- cawan loyang бюкс- 托盘 料盘 坩埚 容器 盘 皿""",
    "with": "plus incl including total mit inkl gesamt avec totale con com 加 含",
    "net": "without excl minus ohne sans sin sem senza 不含",
    "dry": """dried trockenmasse trockengewicht sèche seca seco secca kuru suchy sucha suchej
        suchego droge kering secco сух- 绝干""",
    "wet": """nass feucht humide húmedo húmeda úmida yaş mokr- natte basah úmido umido umida bagnato
        molhado mouillé- ıslak мокр- влажного""",
    "start": """starting original fresh size anfang ausgangsmasse ausgangsgewicht frisch départ
        frais fraîche fresco fresca begin taze świeża segar 起始 开始 原始""",
    "initial": """init ini initiale inicial iniziale początkow- başlangıç ilk awal počáteční
        начальн- 初始 初期""",
    "final": "finale finwt endgewicht endmasse конечная 最终 eind końcow- son akhir 最終",
    "rate": "flow flux deriv derivative dtg 速率 流量",
    "interval": "step delta dt δt δ intervall intervalle intervalo 间隔",
    "absolute": "abs specific absolut absolue absoluta 绝对",
    "dew": "dewpoint taupunkt rosée rocío orvalho 露点",
    "ratio": """mr xr ru verhältnis rapport réduite réduit razón razão adimensional relación
        rapporto verhouding oranı zredukowan- rasio rx 水分比 含水比 수분비 无量纲""",
    "spread": """sd std stdev stddev cv error uncertainty deviation low high stabw abweichung écart
        desviación desv desvio odch- sapma dev+st ско 标准差 标准偏差 误差 標準偏差""",
    "mean": """average avg ave median mittel mittelwert mw durchschnitt moyenne moy media promedio
        medio média średni- ortalama gemiddeld- rata+rata průměr средн- 平均值 平均 均值""",
    "power": "watt watts wattage leistung puissance potencia potenza мощность 功率 電力",
    "electronics": "battery voltage volts rssi raw batterie batería bateria",
    "reference": "ref range referenz",
    "run": """rep replicate replica repeat trial test experiment batch lot treatment variety
        condition id label code nr number nummer numéro número versuch wiederholung wdh charge essai
        répétition ensayo repetición prueba lote tratamiento experimento ensaio repetição teste
        tratamento prova corrida réplica messreihe durchgang manip próba powtórzenie deney deneme
        tekerrür proef percobaan ulangan опыт 试验 实验 重复 编号 批次 处理 実験""",
    "series": """field metric entity channel variable quantity parameter sensor signal tag topic
        name key measurement kanalname größe grösse messgröße grandeur voie capteur serie canal
        magnitud grandeza variável parámetro messstelle grandezza sensore wielkość czujnik parametr-
        grootheid параметр 通道 变量 参数 传感器 测量项 测点 項目""",
    "value": """values val reading state result wert messwert valeur mesure valor lectura leitura
        valore wartość değer- waarde nilai hodnota значение 数值 读数 值 値""",
    "unit": """units uom einheit einheiten unité unités unidad unidades unidade unità jednostk-
        birim- eenheid satuan einh jedn jednotk- единица 单位 単位 단위""",
    "drying": """trocknung séchage secado secagem essiccazione suszeni- susząc- kurutma droog
        pengering- сушки 干燥 乾燥 烘干""",
    "remaining": "restant- restante verbleibend- 剩余",
    "mass wet": "湿重",
    "mass dry": "干重 干质量",
    # Words that add nothing.
    "": """the of in at to de del du des la le el do da di der im dell della en em hot heated actual
        measured current pv ist istwert gemessen heiß heiss warm chaud mesurée caliente medida
        quente real conditions misura van na ve dan 实测 实际 的""",
}
QUANTITIES = frozenset({"time", "mass", "moisture", "temperature", "humidity", "speed", "damp"})
QUALIFIERS = frozenset(
    """lost wet surface outlet ambient setpoint tare dry rate interval absolute spread ratio
    initial final critical equilibrium free water moisture dew""".split()  # noqa: SIM905
)
"""Words that make a column something else than a role whose name lacks them."""
PLACES = frozenset({"air", "inlet", "outlet", "ambient", "product", "surface", "setpoint"})
SAMPLE_WORDS = frozenset({"run", "product", "probe", "pan"})
"""Words that a number or a letter follows, to name one of several runs."""
_OURS = frozenset(" ".join(_SPELLINGS).split()) | QUALIFIERS | {"probe"}

_SCRIPT_WITHOUT_SPACES = re.compile("[\u3040-\u9fff\uac00-\ud7af]")
_CAPITAL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_TOKEN = re.compile(r"[a-zßœ]+|\d+|[^\W\da-z_]+")
# German and Dutch write "exhaust air temperature" as one word, which ends in one of these.
_COMPOUND = re.compile(
    r"(\w{3,}?)(temperatuu?r|temp|gewicht|masse|zeit|dauer|feuchte|feuchtigkeit|luft|verlust"
    r"|abnahme|anderung|verhaltnis|abweichung|einheit|klima|nummer|einwaage|grad|zeitpunkt"
    r"|massa|tijd|lucht|verlies|gehalte|verhouding|vochtigheid|thermometer|gehalt)"
)
# These letters have no accent that could be taken off.
_LATIN = str.maketrans("ıłŁđĐøØ", "ilLdDoO")


def tokens(text: str) -> list[str]:
    """The words and numbers of `text`, in lower case and without accents."""
    text = _CAPITAL.sub(" ", text)
    if not text.isascii():
        signs = unicodedata.normalize("NFD", text)
        text = unicodedata.normalize("NFC", "".join(filterfalse(unicodedata.combining, signs)))
    return _TOKEN.findall(text.lower())


_MEANINGS = {word: word for word in _OURS} | {
    " ".join(tokens(spelling.translate(_LATIN))) + "-" * spelling.endswith("-"): meaning
    for meaning, spellings in _SPELLINGS.items()
    for spelling in spellings.split()
}
_LONGEST_ENDING = 5
_LONGEST_ABBREVIATION = 4
_LONGEST = 5
"""No spelling has more words; in a script without spaces, more signs."""
FOREIGN_WORDS = [
    word.rstrip("-") for text in _SPELLINGS.values() for word in text.split() if not word.isascii()
]


@lru_cache(maxsize=4096)
def meaning(text: str) -> frozenset[str]:
    """The words of `text`, each known one in our own spelling."""
    words = [part for word in tokens(text.translate(_LATIN)) for part in _parts(word)]
    return frozenset(" ".join(map(_translated, _longest(words, " "))).split())


def _translated(word: str) -> str:
    """In our own spelling, if it is known, or its singular, or its stem."""
    singular = word.removesuffix("s") if len(word) > _LONGEST_ABBREVIATION else word
    stems = (f"{word[: len(word) - cut]}-" for cut in range(_LONGEST_ENDING + 1))
    return next((_MEANINGS[each] for each in (word, singular, *stems) if each in _MEANINGS), word)


def _longest(pieces: Sequence[str], between: str) -> Iterator[str]:
    """The pieces, joined wherever they spell something: "dry bulb" is not "dry"."""
    start = 0
    while start < len(pieces):
        joined = ((n, between.join(pieces[start : start + n])) for n in range(_LONGEST, 0, -1))
        size, spelling = next(each for each in joined if each[0] == 1 or each[1] in _MEANINGS)
        yield spelling
        start += size


def unexplained(words: frozenset[str]) -> frozenset[str]:
    """Those of a `meaning` that are neither known, nor numbers, nor single letters."""
    return frozenset(
        word
        for word in words - _OURS
        if not word.isdigit() and (len(word) > 1 or _SCRIPT_WITHOUT_SPACES.match(word))
    )


def _parts(word: str) -> list[str]:
    if _SCRIPT_WITHOUT_SPACES.search(word):
        signs = groupby(_longest(word, ""), _MEANINGS.__contains__)
        return [part for known, own in signs for part in (own if known else ["".join(own)])]
    if word in _MEANINGS or len(word) > 40 or not (compound := _COMPOUND.fullmatch(word)):
        return [word]
    first, last = compound.groups()
    stems = (first, first.removesuffix("s"), first.removesuffix("n"), first + "e")
    return [*next(([stem] for stem in stems if stem in _MEANINGS), _parts(first)), last]
