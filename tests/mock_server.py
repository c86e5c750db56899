"""A stand-in on loopback for an identity provider or a trace collector."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.gets.append(self.path)
        self.server.answering.wait()
        page = self.server.pages.get(self.path)
        self.send_response(200 if page else 503)
        self.end_headers()
        self.wfile.write((page or "").encode())

    def do_POST(self):
        self.server.posts.append((self.path, self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def mock_server():
    """It serves the text in `pages` by path, and keeps (path, body) of each POST in `posts`.

    `gets` has the path of each GET, and those hang while the event `answering` is clear.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url, server.pages, server.posts = f"http://127.0.0.1:{server.server_port}", {}, []
        server.gets, server.answering = [], threading.Event()
        server.answering.set()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.answering.set()
            server.shutdown()
