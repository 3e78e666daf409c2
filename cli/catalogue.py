"""Every command: where it is, its place in --help, and its examples. A new one goes in both."""

COMMANDS = {
    "Ask for a route": {
        "route": "route.route",
        "profile": "profile.profile",
        "alternatives": "alternatives.alternatives",
        "split": "split.split",
        "matrix": "matrix.matrix",
    },
    "Ask what if": {"failures": "what_if.failures", "upgrades": "what_if.upgrades"},
    "Share the network": {
        "quote": "calendar.quote",
        "schedule": "calendar.schedule",
        "bookings": "stored.bookings.app",
        "maintenance": "stored.maintenance.app",
        "plans": "stored.plans.app",
    },
    "Read and store networks": {
        "inspect": "inspect.inspect",
        "export": "export.export",
        "import": "stored.importing.import_network",
        "networks": "stored.networks.app",
        "link": "stored.link.app",
        "telemetry": "stored.telemetry.app",
    },
    "Look after the service": {
        "up": "up.up",
        "status": "stored.status.status",
        "jobs": "stored.jobs.app",
        "token": "stored.token.app",
        "key": "key.app",
        "backup": "backups.backup",
        "restore": "backups.restore",
        "trigger": "trigger.app",
    },
    "Run one role of the service": {
        "serve": "roles.serve",
        "worker": "roles.worker",
        "relay": "roles.relay",
        "beat": "roles.beat",
    },
}
"""Under `cli.commands`: a function, or a Typer of subcommands. It loads when run or listed."""

EXAMPLES = """
route examples/wan.csv London Tokyo 500GB
route @wan London Tokyo 500GB --avoid-node Dallas --json
profile examples/wan.csv London Tokyo --plot sizes.svg
alternatives examples/wan.csv London Tokyo 500GB -k 5
alternatives examples/wan.csv London Tokyo 500GB --pair node
split examples/wan.csv London Tokyo 500TB --deadline 2h
matrix examples/wan.csv 1GB --source London -o times.csv
failures examples/wan.csv London Tokyo 500TB
failures examples/wan.csv --transfers examples/transfers.csv
failures @wan --plans --by node
upgrades examples/wan.csv London Tokyo 500TB --deadline 2h
quote examples/wan.csv London Tokyo 40TB --due +2h
schedule examples/wan.csv examples/transfers.csv
bookings add wan London Tokyo 40TB --due +2h --id copy
bookings list wan --link l7
bookings show wan copy
bookings edit wan copy --size 50TB
bookings commit wan copy
bookings cancel wan copy
bookings done wan copy
bookings history wan copy
bookings deliveries wan copy
bookings headroom wan 10%
maintenance add wan +1h +3h --link l7 --id splice
maintenance add wan --file examples/maintenance.ics --dry-run
maintenance list wan
maintenance remove wan splice
plans create nightly wan London Tokyo 40TB --deadline 2h
plans list --state at_risk
plans show nightly
plans edit nightly --cron "0 2 * * *" --book
plans pause nightly
plans resume nightly
plans run nightly
plans history nightly
plans deliveries nightly
plans delete nightly
plans sync wan netbox+https://netbox.example.org --every 15m
plans syncs
plans unsync wan
inspect examples/wan.csv
export @wan wan.graphml
export @wan before.csv --version 1
import examples/wan.csv --name wan
networks list
networks show wan
networks history wan --limit 5
networks delete wan
link list wan --node London
link show wan l7
link update wan l7 --capacity 40Gbps --comment "one wave is out"
link add wan l99 London Oslo --capacity 10Gbps --delay 9ms
link remove wan l7
link restore wan l7
link apply wan changes.json
telemetry add wan prometheus+http://localhost:9090 --preset snmp
telemetry list
telemetry show wan --now
telemetry remove wan
up --port 8080
status
jobs submit matrix wan size=1GB --wait
jobs list --state failed
jobs show JOB
jobs wait JOB
jobs cancel JOB
token create dashboard --read-only
token list
token revoke dashboard
key new
key list
key rotate
backup quickroute.zip
restore quickroute.zip
trigger install
trigger remove
serve --port 8080 --processes 4
worker
relay
beat
""".strip().splitlines()
"""A command shows the lines that begin with its name."""
