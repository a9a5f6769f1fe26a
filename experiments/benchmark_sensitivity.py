"""How long does the whole sensitivity analysis of the complete network take, and on what?"""

import tempfile
from pathlib import Path

import quaysim
from experiments.measuring import best_of, command, machine

if __name__ == "__main__":
    print(machine())
    network = quaysim.load_network()
    query, alone, both = best_of(
        3,
        lambda: quaysim.query(network=network, given={"total_delay": "high"}),
        lambda: quaysim.sensitivity(network=network),
        quaysim.sensitivity,
    )
    print(f"one network: {alone:.1f} s, as long as {alone / query:.0f} queries of every node")
    print(f"with a calibration, and both networks: {both:.1f} s")
    with tempfile.TemporaryDirectory() as scratch:
        print(
            f"the command, with figures: {command(Path(scratch), 'sensitivity', '--out', 'out')[0]:.0f} s"
        )
