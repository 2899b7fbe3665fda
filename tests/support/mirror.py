"""A stand-in for PROJ's download server, on this computer."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def mirror(monkeypatch):
    """Serves `files` by name. `sent` cuts each short, and `hold` keeps the connection open after that."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            content = server.files.get(self.path.lstrip("/"))
            self.send_response(404 if content is None else 200)
            self.send_header("Content-Length", str(len(content or b"")))
            self.end_headers()
            with suppress(OSError):
                self.wfile.write((content or b"")[: server.sent])
                self.wfile.flush()
            if server.hold:
                over.wait(30)

        def log_message(self, *args):
            pass

    server, over = ThreadingHTTPServer(("127.0.0.1", 0), Handler), threading.Event()
    server.files, server.asked, server.sent, server.hold = {}, [], None, False
    monkeypatch.setenv("PROJ_NETWORK_ENDPOINT", f"http://127.0.0.1:{server.server_port}/")
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield server
    finally:
        over.set()
        server.shutdown()
        server.server_close()
