"""Counts the AVX2 arithmetic that a job executes, and times the same mix in a bare loop."""

import re
import subprocess
from collections import Counter
from functools import cache
from pathlib import Path

from running import KEELSON, SCRATCH, Job, command

# Loads, stores and shuffles are overhead, and so are not counted.
ARITHMETIC = re.compile(
    r"^ *([0-9a-f]+):\s+v(add|sub|mul|div|sqrt|min|max|cmp|blendv)\w*pd .*ymm", re.MULTILINE
)
SOURCES = {"sqrt": "ymm13", "cmp": "ymm13, ymm14, 1", "blendv": "ymm13, ymm14, ymm15"}
BARE_LOOP = """
fn main() {
    let started = std::time::Instant::now();
    unsafe {
        std::arch::asm!(
            "vbroadcastsd ymm13, xmm0", "vmulpd ymm14, ymm13, ymm13", "vmovapd ymm15, ymm13",
            "2:", %s, "dec rcx", "jnz 2b",
            in("xmm0") 1.234_567_f64, in("rcx") %d_u64, clobber_abi("C"),
        );
    }
    println!("{}", started.elapsed().as_secs_f64());
}
"""
ROUNDS = 5_000_000
STEPS_A_ROUND = 20


@cache
def instructions() -> dict[int, str]:
    listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", KEELSON], text=True)
    return {int(address, 16): name for address, name in ARITHMETIC.findall(listing)}


def counted(job: Job) -> Counter[str]:
    """How often each kind of instruction runs. Each works on four scenarios."""
    profile = Path(SCRATCH.name, "profile")
    flags = ["--dump-instr=yes", "--dump-line=no", "--compress-pos=no", "--compress-strings=no"]
    valgrind = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={profile}", *flags]
    subprocess.run([*valgrind, *command(job), "--threads=1"], capture_output=True, check=True)
    counts: Counter[str] = Counter()
    is_ours = False
    for line in profile.read_text().splitlines():
        if line.startswith("ob="):
            is_ours = line.endswith("/keelson")
        elif is_ours and line.startswith("0x") and (name := instructions().get(int(line.split()[0], 16))):
            counts[name] += int(line.split()[1])
    return counts


def peak_seconds(mix: dict[str, float]) -> float:
    """The time of so many of each instruction, evenly mixed, when none waits for another."""
    counts = {name: round(STEPS_A_ROUND * count) for name, count in mix.items()}
    spread = sorted(((at + 0.5) / count, name) for name, count in counts.items() for at in range(count))
    lines = [
        f'"v{name}pd ymm{at % 12}, {SOURCES.get(name, "ymm13, ymm14")}"'
        for at, (_, name) in enumerate(spread)
    ]
    source, program = Path(SCRATCH.name, "bare.rs"), Path(SCRATCH.name, "bare")
    source.write_text(BARE_LOOP % (", ".join(lines), ROUNDS))
    subprocess.run(["rustc", "-O", source, "-o", program], check=True)
    return min(float(subprocess.check_output([program])) for _ in range(3)) / ROUNDS / STEPS_A_ROUND
