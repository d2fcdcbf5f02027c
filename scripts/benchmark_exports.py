"""Time and peak memory of reading connection logs.

Each log is read in a fresh process, whole and then cut to a fifth of its rows. Both hold the same
pairs of hosts, so the peaks should be about equal.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ZEEK_FIELDS = (
    "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes "
    "conn_state missed_bytes history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes"
)
# A header, and a row for a client, its port, a server, its port, and an outcome of the two given.
LOGS = {
    "zeek": (
        "#fields\t" + ZEEK_FIELDS.replace(" ", "\t") + "\n",
        "1700000000.123456\tCHhAvVGS1DHFjwGM9\t{0}\t{1}\t{2}\t{3}\ttcp\t-\t0.25\t77\t295\t{4}\t0"
        "\tShADadFf\t6\t397\t4\t511\n",
        ("SF", "REJ"),
    ),
    "vpc": (
        "",
        "2 111122223333 eni-0a1b2c3d4e5f60718 {0} {2} {1} {3} 6 20 4249 1700000000 1700000060 {4} "
        "OK\n",
        ("ACCEPT", "REJECT"),
    ),
    "zeek-json": (
        "",
        '{{"ts":1700000000.123456,"uid":"CHhAvVGS1DHFjwGM9","id.orig_h":"{0}","id.orig_p":{1},'
        '"id.resp_h":"{2}","id.resp_p":{3},"proto":"tcp","duration":0.25,"orig_bytes":77,'
        '"resp_bytes":295,"conn_state":"{4}","missed_bytes":0,"history":"ShADadFf","orig_pkts":6,'
        '"orig_ip_bytes":397,"resp_pkts":4,"resp_ip_bytes":511}}\n',
        ("SF", "REJ"),
    ),
}
PROBE = """
import json, sys, time
start = time.perf_counter()
import gpusim
graph = gpusim.graph(sys.argv[1])
seconds = time.perf_counter() - start
if sys.platform == "linux":  # There, ru_maxrss starts from the parent's.
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, time.process_time(), peak, graph.edges]))
"""


def distinct_rows(log: str, hosts: int, count: int) -> tuple[bytes, int]:
    """The rows, a tenth of them refused, and the number of links that they should give."""
    _, row, outcomes = LOGS[log]
    rng = np.random.default_rng(0)
    names = np.array([f"10.{h // 62500}.{h // 250 % 250}.{h % 250 + 1}" for h in range(hosts)])
    clients, servers = rng.integers(0, hosts, (2, count))
    refused = rng.random(count) < 0.1
    columns = (
        names[clients],
        rng.integers(32768, 65536, count),
        names[servers],
        rng.choice([22, 443, 445, 3389], count),
        np.array(outcomes)[refused.astype(int)],
    )
    links = np.unique((clients * hosts + servers)[~refused & (clients != servers)])
    return "".join(map(row.format, *(c.tolist() for c in columns))).encode(), len(links)


def measure(path: Path, header: str, rows: bytes, repeats: int) -> list[float]:
    with path.open("wb") as file:
        file.writelines([header.encode(), *[rows] * repeats])
    command = [sys.executable, "-P", "-c", PROBE, str(path)]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE)
    return [*json.loads(done.stdout), path.stat().st_size]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=1e7)
    parser.add_argument("--pairs", type=float, default=1e6, help="distinct rows, which repeat")
    parser.add_argument("--hosts", type=float, default=1e5)
    parser.add_argument("--only", nargs="+", choices=LOGS, default=list(LOGS))
    arguments = parser.parse_args()
    pairs = int(arguments.pairs)
    repeats = max(1, int(arguments.rows) // pairs)
    print("| log | rows | GB | links | seconds | CPU seconds | peak MB | at a fifth of the rows |")
    print("|---|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for log in arguments.only:
            rows, expected = distinct_rows(log, int(arguments.hosts), pairs)
            whole, fifth = (
                measure(Path(folder, "log"), LOGS[log][0], rows, count)
                for count in (repeats, max(1, repeats // 5))
            )
            seconds, cpu, peak, links, size = whole
            if links != expected:
                sys.exit(f"{log}: read {links:,} links, not {expected:,}.")
            print(
                f"| {log} | {repeats * pairs:,} | {size / 1e9:.1f} | {links:,} | {seconds:.1f} "
                f"| {cpu:.1f} | {peak / 1e6:.0f} | {fifth[2] / 1e6:.0f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
