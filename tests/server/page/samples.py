from tests.oracle import ROOT

EXAMPLE = ROOT / "examples" / "wan.csv"

# A to D goes by B for small sizes, by C for middling ones, and by E for large ones.
THREE_WAYS = """id,source,target,capacity,delay
ab,A,B,1Gbps,1ms
bd,B,D,1Gbps,1ms
ac,A,C,10Gbps,10ms
cd,C,D,10Gbps,10ms
ae,A,E,100Gbps,200ms
ed,E,D,100Gbps,200ms
"""

# As above, but the two wide ways share a duct, and F hangs on D by one link.
DUCTED = """id,source,target,capacity,delay,srlg
ab,A,B,1Gbps,1ms,
bd,B,D,1Gbps,1ms,
ac,A,C,10Gbps,10ms,duct
cd,C,D,10Gbps,10ms,
ae,A,E,100Gbps,200ms,duct
ed,E,D,100Gbps,200ms,
df,D,F,100Gbps,1ms,
"""

HOSTILE = "<img src=x onerror=alert(1)></text><script>alert(2)</script>&amp;"
HOSTILE_TABLE = f"""id,source,target,capacity,delay,{HOSTILE}
{HOSTILE},A,{HOSTILE},1Gbps,1ms,1
second,{HOSTILE},D,1Gbps,1ms,1
wide,A,D,100Gbps,90ms,1
"""
