"""What home-built rigs talk through: a real mosquitto, a web server, and a sketch on a pty."""

import getpass
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import trustme
from paho.mqtt import publish

from tests.support.system import free_port, program, wait_for
from tests.support.wires import replying


def certificates(folder):
    """The files of a new authority, and of a certificate that it signed for 127.0.0.1."""
    authority, files = trustme.CA(), (folder / "ca.pem", folder / "server.pem")
    authority.cert_pem.write_to_path(files[0])
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(files[1])
    return files


class Mosquitto:
    """On loopback. With `login`, a user and a password, it wants those and TLS.

    It keeps its retained messages when it is stopped and started again.
    """

    def __init__(self, folder, login=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.port, self._folder, self._login = free_port(), folder, login
        self.url = f"mqtt{'s' if login else ''}://127.0.0.1:{self.port}"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        lines += ["persistence true", f"persistence_location {folder}/", "log_type all"]
        if login:
            self.ca_file, server = certificates(folder)
            add_user = [program("mosquitto_passwd"), "-c", "-b", folder / "users", *login]
            subprocess.run(add_user, check=True)
            lines += [f"password_file {folder}/users", f"certfile {server}", f"keyfile {server}"]
        lines.append(f"allow_anonymous {'false' if login else 'true'}")
        (folder / "mosquitto.conf").write_text("\n".join([*lines, ""]))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        command = [program("mosquitto"), "-c", self._folder / "mosquitto.conf"]
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._listens)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def wait_for_subscriber(self, topic):
        wait_for(lambda: f"\t{topic} (QoS" in self.log)

    def publish(self, topic, payload, retain=False):
        secured = {}
        if self._login:
            secured["auth"] = dict(zip(("username", "password"), self._login, strict=True))
            secured["tls"] = {"ca_certs": str(self.ca_file)}
        publish.single(topic, payload, 1, retain, "127.0.0.1", self.port, **secured)

    def _listens(self):
        assert self._process.poll() is None, self.log
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False


def page(body, status=200, length=None):
    data = body.encode()
    return b"HTTP/1.1 %d X\r\nContent-Length: %d\r\n\r\n%s" % (status, length or len(data), data)


@contextmanager
def web_server(reply, certificate=None):
    """`reply(request)` gives the whole response, or its pieces. Yields the server's URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            response = reply(self)
            with suppress(OSError):
                for piece in [response] if isinstance(response, bytes) else response:
                    self.wfile.write(piece)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http{'s' if certificate else ''}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def repeating(action, every_s=0.05):
    done = threading.Event()

    def repeat():
        while not done.wait(every_s):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def sketch(output):
    """A board on a pty that prints `output()` again and again, whether or not anyone listens."""
    with replying(b"") as far:
        far.never_block()
        with repeating(lambda: far.send(output().encode())):
            yield far
