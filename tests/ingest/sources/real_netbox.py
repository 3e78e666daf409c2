"""A real NetBox on loopback, with a PostgreSQL and a Redis of its own.

NetBox, and a dump of each database that has been filled, stay in the user's cache.
"""

import hashlib
import inspect
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from quickroute.launcher.processes import LOOPBACK, Process, any_port, is_listening
from quickroute.launcher.redis_server import RedisServer

VERSION = "4.7.3"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "quickroute"
HOME = CACHE / f"netbox-{VERSION}"
PROGRAMS = HOME / "venv" / "bin"
SECRET = "a secret for a NetBox that holds only made-up data and listens only on loopback"
WORKERS = 5  # as in the gunicorn.py that NetBox ships


def install():
    if (PROGRAMS / "netbox").exists():
        return
    print(f"Installing NetBox {VERSION} into {HOME} (once; two minutes)...", file=sys.stderr)
    python = os.environ.get("NETBOX_PYTHON", "python3.12")
    subprocess.run([python, "-m", "venv", PROGRAMS.parent], check=True)
    subprocess.run([PROGRAMS / "pip", "install", "--quiet", f"netbox=={VERSION}"], check=True)


class RealNetBox:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.environment = os.environ | {"NETBOX_ROOT": str(folder)}
        self.port = any_port()
        self.url = f"http://{LOOPBACK}:{self.port}"
        self._postgres = Path(subprocess.getoutput("pg_config --bindir"))
        self._start_postgres()
        redis = RedisServer(folder / "redis", folder / "redis.log", port=any_port(), password="qr")
        self._start(redis)
        access = {"HOST": LOOPBACK, "PORT": redis.port, "PASSWORD": "qr"}
        database = {"NAME": "postgres", "USER": "netbox", "HOST": str(folder / "postgres")}
        settings = {
            "ALLOWED_HOSTS": [LOOPBACK],
            "DATABASES": {"default": database | {"CONN_MAX_AGE": 300}},
            "REDIS": {"tasks": access, "caching": access | {"DATABASE": 1}},
            "SECRET_KEY": SECRET,
            "API_TOKEN_PEPPERS": {1: SECRET},
            # With these it calls no one.
            "ISOLATED_DEPLOYMENT": True,
            "CENSUS_REPORTING_ENABLED": False,
            "RELEASE_CHECK_URL": None,
            "COPILOT_ENABLED": False,
        }
        (folder / "conf").mkdir()
        lines = [f"{name} = {value!r}\n" for name, value in settings.items()]
        (folder / "conf" / "configuration.py").write_text("".join(lines))

    def _start(self, process):
        self.stack.callback(process.stop)
        process.start()

    def _start_postgres(self):
        home, as_owner = self.folder / "postgres", []
        home.mkdir(mode=0o700)
        if os.geteuid() == 0:  # PostgreSQL will not run as root
            self.folder.chmod(0o711)
            shutil.chown(home, "postgres")
            as_owner = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
        initdb = [self._postgres / "initdb", "-U", "netbox", "-A", "trust", "-E", "UTF8", "-N"]
        subprocess.run([*as_owner, *initdb, home], check=True, cwd="/", stdout=subprocess.DEVNULL)
        command = [*as_owner, self._postgres / "postgres", "-D", home, "-k", home, "-h", "", "-F"]
        ready = [self._postgres / "pg_isready", "-q", "-h", home, "-U", "netbox", "-d", "postgres"]
        log = self.folder / "postgres.log"
        self._start(Process("PostgreSQL", command, log, probe=lambda: not subprocess.call(ready)))

    def database(self, program, *arguments):
        login = ["-h", self.folder / "postgres", "-U", "netbox", "-d", "postgres"]
        subprocess.run([self._postgres / program, *login, *arguments], check=True)

    def manage(self, *arguments):
        command = [PROGRAMS / "netbox", *arguments]
        subprocess.run(command, check=True, env=self.environment, stdout=subprocess.DEVNULL)

    def serve(self):
        command = [PROGRAMS / "gunicorn", "netbox.wsgi", f"--bind={LOOPBACK}:{self.port}"]
        command += [f"--workers={WORKERS}", "--threads=3", "--timeout=600", "--preload"]
        self._start(
            Process(
                "NetBox",
                [*command, "--no-control-socket"],
                self.folder / "netbox.log",
                environment=self.environment,
                probe=lambda: is_listening(self.port),
            )
        )

    def save(self, dump):
        partial = dump.with_suffix(".part")
        self.database("pg_dump", "--format=custom", f"--file={partial}")
        partial.rename(dump)


@contextmanager
def running(fill):
    """A NetBox that holds what `fill(netbox)` enters. That runs again when its module changes."""
    install()
    digest = hashlib.sha256(Path(inspect.getfile(fill)).read_bytes()).hexdigest()[:12]
    empty, filled = HOME / "empty.dump", HOME / f"{fill.__name__}-{digest}.dump"
    with TemporaryDirectory(prefix="netbox-") as folder, ExitStack() as stack:
        netbox = RealNetBox(Path(folder), stack)
        if dump := next((dump for dump in (filled, empty) if dump.exists()), None):
            netbox.database("pg_restore", dump)
        else:
            print("Making NetBox's tables (once; six minutes)...", file=sys.stderr)
            netbox.manage("migrate", "--no-input")
            netbox.save(empty)
        netbox.serve()
        if dump != filled:
            print("Filling NetBox (once)...", file=sys.stderr)
            fill(netbox)
            netbox.save(filled)
        netbox.database("psql", "--quiet", "--command=ANALYZE")
        yield netbox
