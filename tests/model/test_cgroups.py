"""Memory and cores are the container's, where it has less than the machine."""

import pytest

from quickroute.model.machine import usable_cores, usable_memory

V1 = "4:memory:/pod/role\n2:cpu,cpuacct:/pod/role\n0::/\n"
NO_LIMIT = "9223372036854771712"


def machine(root, membership, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": membership}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return usable_memory(root), usable_cores(root)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"memory.max": "1048576\n", "cpu.max": "50000 100000\n"}),
        (
            "0::/pod/role\n",
            {"pod/memory.max": "1048576\n", "pod/cpu.max": "100000 100000\n"}
            | {"pod/role/memory.max": "2097152\n", "pod/role/cpu.max": "max 100000\n"},
        ),
        (
            V1,  # in a container, which sees its own cgroup as the top
            {"memory/memory.limit_in_bytes": "1048576\n"}
            | {"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"},
        ),
    ],
)
def test_the_tightest_limit_counts(tmp_path, membership, files):
    assert machine(tmp_path, membership, files) == (1 << 20, 1)


def test_with_no_limit_the_machine_counts(tmp_path):
    whole = usable_memory(tmp_path), usable_cores(tmp_path)
    assert whole[0] > 1 << 28
    files = {"memory.max": "max\n", "memory/pod/role/memory.limit_in_bytes": NO_LIMIT}
    files |= {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}
    assert machine(tmp_path, V1, files) == whole
