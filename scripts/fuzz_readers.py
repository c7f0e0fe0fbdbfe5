"""Mutate a sample of every format, and check that each result is either read or refused with a NestingError.

Whatever is read is also written as JSON, DXF, SVG and CSV, and the JSON must load again. The exit status is 1 if any
file raised another error, gave a foreign warning or took too long.
"""

import argparse
import io
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from ezdxf.lldxf.tagger import ascii_tags_loader
from ezdxf.lldxf.tagwriter import BinaryTagWriter

import nesting

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "tests" / "samples" / "readers"
SLOW_SECONDS = 5.0

_NUMBER = re.compile(rb"-?\d+\.?\d*")
_WORD = re.compile(rb'"[^"\n]*"|[A-Za-z_][\w-]*')
_NUMBERS = b"0 -0 1 -1 2 3 0.5 360 256 1e-9 1e-40 1e-300 1e9 1e40 1e300 1e999 99999999999999999999 NaN Infinity".split()
_WORDS = [b"null", b"true", b"[]", b"{}", b'""', b"[[]]", b'"\\ud800"', b'"<&>\\n=1"', b"7", b"", b"\xff\xfe", b"\0"]


def samples(folder: Path) -> dict[str, bytes]:
    """The saved samples, and those that can be made from them: binary DXF, a job, a layout and written nests."""
    found = {path.name: path.read_bytes() for path in sorted(SAMPLES.iterdir())}
    found["binary.dxf"] = as_binary(found["every-entity.dxf"].decode().replace("\r", ""))
    drawn = nesting.read(
        SAMPLES / "every-entity.dxf", SAMPLES / "messy.svg", SAMPLES / "shapes.wkt", strip=200, mirror=True, tolerance=2
    )
    plain = nesting.read(SAMPLES / "bins.jagua.json", spacing=1)
    for name, job in (("drawn", drawn), ("plain", plain)):
        job.save(folder / f"{name}-job.json")
        in_a_row(job).save(folder / f"{name}-layout.json")
    for suffix in ("dxf", "svg"):
        in_a_row(drawn).save(folder / f"nest.{suffix}")
    return found | {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def as_binary(dxf: str) -> bytes:
    stream = io.BytesIO()
    writer = BinaryTagWriter(stream, dxfversion="AC1024")
    writer.write_signature()
    for tag in ascii_tags_loader(io.StringIO(dxf)):
        writer.write_tag2(tag.code, tag.value)
    return stream.getvalue()


def in_a_row(job: nesting.Job) -> nesting.Layout:
    placements = [nesting.Placement(part.name, 300.0 * n, 0, 30.0 * n, part.mirror) for n, part in enumerate(job.parts)]
    return nesting.Layout(job, (nesting.SheetLayout(0, tuple(placements), length=300.0 * len(placements)),))


def mutated(data: bytes, rng: random.Random) -> bytes:
    """Most mutations keep the syntax, so that they reach the geometry behind it."""
    kind = rng.choices(["number", "word", "lines", "bytes", "cut"], [10, 5, 4, 2, 0.3])[0]
    # Most of a DXF document is tables that are never read.
    first = max(data.find(b"ENTITIES"), 0) if rng.random() < 0.7 else 0
    matches = list((_NUMBER if kind == "number" else _WORD).finditer(data, first, first + 12_000))
    if kind in ("number", "word") and matches:
        match = rng.choice(matches)
        choices = _NUMBERS if kind == "number" else _WORDS
        return data[: match.start()] + rng.choice([rng.choice(choices), rng.choice(matches)[0]]) + data[match.end() :]
    if kind == "lines":
        lines = data.split(b"\n")
        start, other, count = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.choice([1, 2, 2, 4, 12])
        lines[start : start + count * rng.randrange(2)] = lines[other : other + count * rng.randrange(2)]
        return b"\n".join(lines)
    at = rng.randrange(first, len(data) + 1)
    return data[:at] if kind == "cut" else data[:at] + rng.randbytes(1) + data[at + rng.randrange(2) :]


def exercise(path: Path, rng: random.Random) -> None:
    if "layout" in path.name:
        layout = nesting.Layout.load(path)
        nesting.verify(layout)
    elif rng.random() < 0.1:
        layout = in_a_row(nesting.read(SAMPLES / "shapes.wkt", sheet=path, units="in"))
    else:
        has_sheets = path.suffix in (".json", ".xml", ".txt")
        layout = in_a_row(nesting.read(path, strip=None if has_sheets else 1000))
    for suffix in ("json", "dxf", "svg", "csv"):
        layout.save(path.with_name(f"output.{suffix}"))
    try:
        nesting.Layout.load(path.with_name("output.json"))
    except nesting.InputError as error:
        raise AssertionError(f"its own JSON does not load: {error}") from None


def outcome(path: Path, rng: random.Random) -> str:
    started = time.process_time()
    try:
        exercise(path, rng)
        result = "read"
    except nesting.NestingError:
        result = "refused"
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if str(ROOT) in frame.filename]
        return f"{type(error).__name__} at {Path(frames[-1].filename).name}:{frames[-1].lineno}: {error!s:.150}"
    return "too slow" if time.process_time() - started > SLOW_SECONDS else result


def fuzz(seeds: range, keep: Path | None = None) -> Counter[str]:
    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        originals = list(samples(Path(folder)).items())
        shutil.copy(SAMPLES / "every-entity.dxf", folder)
        for seed in seeds:
            rng = random.Random(seed)
            name, data = originals[seed % len(originals)]
            for _ in range(rng.choice([1, 1, 2, 4])):
                data = mutated(data, rng)
            path = Path(folder, f"mutated-{name}")
            path.write_bytes(data)
            result = outcome(path, rng)
            outcomes[result] += 1
            if result not in ("read", "refused"):
                print(f"seed {seed}, {name}: {result}", flush=True)
                if keep:
                    shutil.copy(path, keep / f"{seed}-{name}")
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="the seed of the first file")
    parser.add_argument("--keep", type=Path, help="a folder for the files that fail")
    arguments = parser.parse_args()
    outcomes = fuzz(range(arguments.seed, arguments.seed + arguments.files), arguments.keep)
    failed = outcomes.total() - outcomes["read"] - outcomes["refused"]
    print(f"{outcomes.total():,} files: {outcomes['read']:,} read, {outcomes['refused']:,} refused, {failed:,} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
