"""The words that readers know, as data. They are in lower case, with no spaces or punctuation.

No list can be complete, so none is trusted alone: `columns` weighs a header against its unit and
its values, and a word that is in no list leads to a warning.
"""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Headers. A whole header must be one of these, apart from its unit and the fillers.
NAMES = {
    "id": "edgeid circuitid cableid",
    "capacity": "bandwidth bw speed rate cap portspeed linerate bitrate datarate throughput "
    "maxbandwidth maxcapacity linespeed circuitspeed interfacespeed ifspeed",
    "delay": "latency owd propagationdelay propdelay freeflowtime traveltime leadtime transittime",
    "rtt": "roundtrip roundtriptime roundtripdelay roundtriplatency ping pingtime rtd rttlatency "
    "latencyrtt delayrtt rttdelay latencyroundtrip delayroundtrip",
    "length": "distance dist len fibrelength fiberlength cablelength routelength",
    "directed": "isdirected unidirectional",
    "srlg": "srlgs srlgid riskgroup riskgroups sharedrisk sharedriskgroup sharedriskgroups",
    "label": "name",
    "longitude": "lon lng long",
    "latitude": "lat",
}
FILLERS = _words("link in avg average mean one way oneway of measured")
TWO_MEANINGS = _words("time leadtime")
"""A delay in the literature on quickest paths, and something else in an inventory."""

# The ends of a link. The words of a pair belong together.
PLACES = _words("node site device city router switch host endpoint end side location pop name id")
ENDS = (
    ("source src from origin", "target dst dest destination to"),
    ("a", "z b"),
    ("1", "2"),
    ("u", "v"),
    ("start", "end"),
    ("init", "term"),
    ("local", "remote peer"),
    ("near", "far"),
    ("tail", "head"),
)
RARE_ENDS = (
    ("ingress", "egress"),
    ("left", "right"),
    ("first", "second"),
    ("parent", "child"),
    ("hub", "spoke"),
    ("originating", "terminating"),
    ("von", "nach"),
    ("de origen origine origem", "vers destino destination"),
)
"""Taken only where nothing else names the ends."""
NEIGHBOURS = _words("remote peer neighbor neighbour")
EQUIPMENT = _words("end router device site pop")
"""With these, "head" is the source, as in MPLS. An arc in graph theory starts at its tail."""

# Single words within a header. They raise a suspicion, and never settle a role by themselves.
SIGNS = {
    "rtt": _words("rtt rtd roundtrip ping"),
    "delay": _words("delay latency lag owd latenz latence latencia"),
    "capacity": _words(
        "capacity bandwidth bw speed rate throughput bitrate pir eir bandbreite débit velocidad"
    ),
    "length": _words("length distance"),
    "members": _words(
        "qty quantity members member count links circuits waves wavelengths lambdas channels "
        "bundle lag ports multiplier parallel units"
    ),
    "directed": _words(
        "direction directions directional directionality dir reverse reversed backward oneway "
        "unidirectional bidirectional simplex asymmetric symmetric arrows"
    ),
    "status": _words(
        "status state lifecycle stage phase condition health adjacency statut estado zustand stato"
    ),
}
LIMITS = _words(
    "commit committed cir cdr contracted purchased guaranteed policer policed shaper shaped limit "
    "limited capped"
)
"""A rate under one of these caps the port's speed."""
ONE_SIDE = _words("up upstream upload uplink down downstream download downlink")
"""So does one under these, which need a unit or a word for a rate beside them."""
RATE_FILLERS = _words("information data port line")
REVERSE = _words("reverse reversed backward return")
"""Before the header of a column that is read: its value the other way, negative if none."""
MULTIPLES = _words("qty quantity")
PER_MEMBER = _words("speed each per member")
"""A quantity beside a capacity with one of these words multiplies it."""
TRAFFIC = _words(
    "traffic demand demands transfer transfers backups flow flows usage used utilised utilized "
    "utilisation utilization util load peak avg average mean in out inbound outbound rx tx "
    "p95 95th"
)
"""What a link carries, as against what it can carry."""
CEILINGS = _words("residual available free unreserved remaining port interface optic bearer")
"""A rate under one of these matters only where it is less than the capacity."""
NOT_LINKS = _words("traffic demand demands transfer transfers backups flows jobs volume deadline")
"""In the title or a header of a table whose rows have two ends and are no links."""
LINKS = _words("link links circuit circuits cable cables waves interfaces edges spans")
HARMLESS = _words(
    "cost price mrc nrc fee charge usd eur gbp billing invoice payment tax term notice "
    "jitter variation loss error errors ber mtu timeout timer interval age uptime mttr lead "
    "monitoring monitored protection encryption lldp cdp bfd lacp stp poe macsec autoneg "
    "country province postal zip colour color mtbf queue buffer"
)
"""A column with one of these words says nothing about a route."""
TRAITS = _words(
    "protected unprotected encrypted diverse redundant primary backup leased owned managed subsea "
    "submarine terrestrial wireless aerial buried core backbone internal external international "
    "onnet offnet net critical tagged trunk jumbo lag mpls ipv4 ipv6 qos sla burstable virtual"
)
"""Yes or no under one of these says what kind of link it is, and not whether it works."""
BEGINNINGS = _words("rfs start install installation delivery activation handover turnup")
"""A date under one of these, or under a word for in service, is when the link starts to work."""
SHARES = _words("usable headroom efficiency overhead reserved")
"""A percentage under one of these, a limit or a ceiling takes something from the capacity."""
REMARKS = _words("note notes comment comments remark remarks description")
ADDRESSES = _words("city country zip postcode county street")
"""Beside these, a "state" is a part of a country."""
STATUS_FILLERS = _words(
    "is link circuit cable service port interface if line node site device admin administrative "
    "oper operational op current currently flag a z b end side"
)

# Values of a status.
UP = _words(
    "up active live inservice is isnr operational operating connected enabled online ok running "
    "production prod inproduction inuse lit installed provisioned commissioned deployed delivered "
    "working available usable routable ready normal healthy good established unlocked current "
    "reachable existing inoperation inlife carrying carryingtraffic accepted "
    "open green aktiv inbetrieb actif enservice activo"
)
SURELY_UP = _words("up active live inservice operational online production inuse")
"""Seldom meant otherwise, so the other words in their column may be statuses too."""
LIKELY_UP = _words("degraded impaired standby backup protected expiring migrating warning")
ENDED = _words(
    "ceased cancelled canceled decom decommed decommissioned decommissioning deprovisioned "
    "deprovisioning disconnected retired terminated removed deleted abandoned mothballed "
    "withdrawn outofservice donotuse planned proposed onorder underconstruction notinuse "
    "notinservice"
)
"""Down, and seldom meant otherwise, whatever column they stand in."""
OFF = ENDED | _words(
    "down admindown lowerlayerdown offline disabled inactive failed faulty broken shut shutdown "
    "oos outage suspended drained maintenance dead future inaktiv inactif inactivo"
)
"""Down. As a header over yes and no, yes is down."""
DOWN = OFF | _words(
    "cease cancel disconnect expired fault cut locked blocked dormant dark spare reserved pending "
    "ordered quoted design staged staging provisioning installing construction testing test "
    "red rejected closed notpresent preparingmaintenance errdisabled notconnect"
)
NEGATIONS = _words("not no non never un awaiting pre formerly was nicht hors")
TICKS = _words("x ✓ ✔ ✅ ☑")
CROSSES = _words("✗ ✘ ❌ ☐")

# Values of a direction.
ONE_WAY = _words("directed oneway 1way unidirectional uni")
BOTH_WAYS = _words("undirected twoway 2way bidirectional bidir bi mutual")
FORWARD = _words("simplex forward fwd az ab atoz atob")
BACKWARD = _words("reverse backward back za ba ztoa btoa")
EITHER = _words("both duplex fullduplex bothways")

# Other cells.
MEDIA = _words(
    "wave wavelength lambda lan wan phy ethernet eth dwdm otn optical fibre fiber copper link port "
    "circuit line lag mpls epl full duplex fd fdx symmetric symmetrical protected unprotected "
    "sfp qsfp sr lr er zr"
)
"""May follow a speed, and change nothing."""
PLACEHOLDERS = frozenset(
    {*_words("n/a n.a. #n/a #ref! tbd tbc tba t.b.d. t.b.c. unknown none unassigned")}
    | {"not applicable", "not known", "to be confirmed", "to be determined", "to be decided"}
)
"""These and mere punctuation are no nodes, in brackets or with a remark in brackets too."""
DOUBTFUL_NAMES = _words("na null nil nan various multiple other any spare internet")
LIKELY_NAMES = _words("na internet")
"""Those of them that are nodes beyond doubt, if links both start and end there."""
DITTOS = frozenset(
    ['"', '""', "''", "\u201d", "\u201c", "\u3003", '-"-', "^", "\u2191", "ditto", "idem", "do."]
) | {"same", "as above", "same as above", "see above", "as before"}
TOTALS = _words("total totals subtotal sum average summe gesamt totale totaal")

# Graphs.
WRAPPERS = _words(
    "data properties attributes attrs attr attr_dict props metadata metrics "
    "annotations config params"
)
"""Keys under which a node's or a link's own values may stand."""
