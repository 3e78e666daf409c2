"""A webhook receiver on loopback, and a small network whose routes are easy to foresee."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook

from tests.oracle import Link

# For size 100 from A to D: 12 by B, 24 by C, and 101 directly.
DIAMOND = [
    Link("ab", "A", "B", 10.0, 1.0),
    Link("bd", "B", "D", 10.0, 1.0),
    Link("ac", "A", "C", 5.0, 2.0),
    Link("cd", "C", "D", 5.0, 2.0),
    Link("ad", "A", "D", 1.0, 1.0),
]


class Post(NamedTuple):
    path: str
    headers: dict
    body: bytes

    def verified(self, secret):
        """The payload, if the reference library accepts the signature."""
        return Webhook(secret).verify(self.body, self.headers)


class Receiver:
    def __init__(self):
        self.posts, self.port, self.url = [], None, None
        self.replies = []
        """The status and headers for the next posts. After these, 204."""
        self.open = threading.Event()
        """While this is clear, posts get no answer."""
        self.open.set()


@contextmanager
def receiving(host="127.0.0.1", port=0, tls=None):
    receiver = Receiver()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {name.lower(): value for name, value in self.headers.items()}
            receiver.posts.append(Post(self.path, headers, body))
            receiver.open.wait()
            status, more = receiver.replies.pop(0) if receiver.replies else (204, {})
            self.send_response(status)
            for name, value in {"Content-Length": "0", **more}.items():
                self.send_header(name, value)
            self.end_headers()

        do_GET = do_CONNECT = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((host, port), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.handle_error = lambda *_: None  # a sender that has given up
        receiver.port, receiver.url = server.server_port, f"http://{host}:{server.server_port}/hook"
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield receiver
        finally:
            receiver.open.set()
            server.shutdown()
            thread.join()
