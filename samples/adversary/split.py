"""An adversary for `overlay sim --play`, which tries to grow an overlay into two halves with few links between them.

    python3 split.py law-siu 1500

It puts each of the first nodes on one of two sides. Then it sends in newcomers, and keeps only those whose neighbours
are all on the smaller side. Set OVERLAY to the program's path if `overlay` is not on the PATH.
"""
import json
import os
import subprocess
import sys

kind, newcomers = sys.argv[1], int(sys.argv[2])
command = [os.environ.get("OVERLAY", "overlay"), "sim", "--kind", kind, "--nodes", "12", "--play"]
sim = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8")


def hear():
    line = sim.stdout.readline()
    if not line:
        sys.exit(sim.wait())
    answer = json.loads(line)
    if "error" in answer:
        sys.exit(answer["error"])
    return answer


def play(move):
    print(move, file=sim.stdin, flush=True)
    return hear()


first = hear()["nodes"]
sides = [first[::2], first[1::2]]
for number in range(newcomers):
    smaller, newcomer = min(sides, key=len), f"x{number}"
    added = play(f"join {newcomer} --via {smaller[-1]}")["added"]
    neighbors = {node for link in added if newcomer in link for node in link} - {newcomer}
    if neighbors.issubset(smaller):
        smaller.append(newcomer)
    else:
        play(f"leave {newcomer}")

graph = play("measure")
print(f"{kind}: {graph['nodes']} nodes, gap {graph['gap']:.3f}")
sim.stdin.close()
sys.exit(sim.wait())
