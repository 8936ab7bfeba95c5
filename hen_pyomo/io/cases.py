"""The benchmark problems that ship with the package."""

from pathlib import Path


def data_folder() -> Path:
    """`data/` is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def case_files() -> dict[str, Path]:
    """Cost benchmarks, then target benchmarks, by name."""
    folders = [data_folder() / name for name in ("cases", "targets")]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def cases() -> list[str]:
    """The names that `load` and `hen solve` accept in place of a file."""
    return list(case_files())
