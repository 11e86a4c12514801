"""A local SMTP server that keeps what it takes and answers as a test tells it to."""

import email
import email.policy
import re
import socketserver
import threading
from collections import defaultdict


class MailServer:
    """`answer(address)` gives the reply to RCPT, and `after_data()` that to a whole message."""

    def __init__(self, answer=lambda address: "250 ok"):
        self.answer, self.after_data = answer, lambda: "250 queued"
        self.inbox = defaultdict(list)
        server = self

        class Session(socketserver.StreamRequestHandler):
            def handle(self):
                self.say("220 ready")
                takers = []
                for line in self.rfile:
                    reply = "250 ok"
                    if address := re.match(r"rcpt to:<(.*)>", line.decode(), re.IGNORECASE):
                        reply = server.answer(address[1])
                        takers += [address[1]] * reply.startswith("250")
                    elif line.upper().startswith(b"DATA"):
                        self.say("354 go on")
                        server.keep(b"".join(iter(self.line_of_data, b".\r\n")), takers)
                        takers, reply = [], server.after_data()
                    self.say(reply)

            def line_of_data(self):
                return self.rfile.readline() or b".\r\n"

            def say(self, reply):
                self.wfile.write(f"{reply}\r\n".encode())

        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Session)
        self._server.daemon_threads = True
        self._server.handle_error = lambda *_: None
        port = self._server.server_address[1]
        self.url = f"mailto://127.0.0.1:{port}?from=daq@example.org&format=text"

    def keep(self, data, addresses):
        message = email.message_from_bytes(data, policy=email.policy.default)
        for address in addresses:
            self.inbox[address].append(message.get_content().splitlines()[0])

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
