"""The peers, each set to read the plant once a second and to leave a record of what it read."""

import subprocess
import sys

from benchmarks.speed.plant import REGISTERS, UNITS_A_BUS
from tests.support.system import ROOT, UNPACKED

UNITS = range(1, UNITS_A_BUS + 1)

BARE_LOOP = """
import sys, time
from pymodbus.client import ModbusTcpClient
client = ModbusTcpClient("127.0.0.1", port=int(sys.argv[1]))
while True:
    time.sleep(1 - time.monotonic() % 1)
    replies = [client.read_holding_registers(0, count=8, device_id=n) for n in range(1, 21)]
    print(sum(len(reply.registers) for reply in replies), flush=True)
"""


def collectd(folder, port):
    """Its command, and a count of the values read so far; or None if it cannot be had."""
    program = UNPACKED / "sbin" / "collectd"
    if not program.exists():
        return None
    blocks = [
        f'<Data "{role}">\nRegisterBase {register}\nRegisterType Uint16\nRegisterCmd ReadHolding\n'
        f'Type gauge\nInstance "{role}"\n</Data>'
        for register, role in enumerate(REGISTERS)
    ]
    collect = "".join(f'Collect "{role}"\n' for role in REGISTERS)
    slaves = "".join(f'<Slave {n}>\nInstance "u{n}"\n{collect}</Slave>\n' for n in UNITS)
    (folder / "types.db").write_text("gauge value:GAUGE:U:U\n")
    lines = [
        f'Hostname "bench"\nInterval 1\nBaseDir "{folder}"\nTypesDB "{folder}/types.db"',
        f'PluginDir "{UNPACKED}/lib/collectd"',
        'LoadPlugin csv\nLoadPlugin modbus\n<Plugin csv>\nDataDir "csv"\n</Plugin>',
        "<Plugin modbus>",
        *blocks,
        f'<Host "plant">\nAddress "127.0.0.1"\nPort "{port}"\nInterval 1\n{slaves}</Host>',
        "</Plugin>\n",
    ]
    (folder / "collectd.conf").write_text("\n".join(lines))

    def values():
        files = (path for path in (folder / "csv").rglob("*") if path.is_file())
        return sum(path.read_text().count("\n") - 1 for path in files)

    return [program, "-f", "-C", folder / "collectd.conf"], values


def modpoll(folder, port):
    """It pins another pymodbus, so it gets an environment of its own."""
    venv = ROOT / ".cache" / "modpoll"
    if not (venv / "bin" / "modpoll").exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
        install = [venv / "bin" / "pip", "install", "modpoll==1.6.*"]
        if subprocess.run(install, capture_output=True).returncode:
            return None
    rows = []
    for unit in UNITS:
        rows += [f"device,u{unit},{unit}", "poll,holding_register,0,8,BE_BE"]
        rows += [f"ref,{role},{register},uint16,r" for register, role in enumerate(REGISTERS)]
    (folder / "modpoll.csv").write_text("\n".join(rows) + "\n")
    command = [venv / "bin" / "python", "-u", venv / "bin" / "modpoll", "--tcp", "127.0.0.1"]
    command += ["--tcp-port", str(port), "--config", folder / "modpoll.csv"]
    command += ["--rate", "1", "--interval", "0", "--loglevel", "ERROR"]

    def values():
        return (folder / "stdout").read_text().count("wet_bulb") * len(REGISTERS)

    return command, values


def bare_loop(folder, port):
    def values():
        return sum(map(int, (folder / "stdout").read_text().split()))

    return [sys.executable, "-c", BARE_LOOP, str(port)], values


PEERS = {"collectd": collectd, "modpoll": modpoll, "a bare pymodbus loop": bare_loop}
