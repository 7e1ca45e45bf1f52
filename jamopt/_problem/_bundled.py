"""The problems that come with the package."""

from pathlib import Path

from jamopt.errors import one_of


def bundled_paths() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel carries the folder inside the package; a checkout has it at the top.
    folder = package / "_problems"
    folder = folder if folder.is_dir() else package.parent / "problems"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def bundled_problems() -> dict[str, str]:
    """The problems that come with jamopt.

    Returns:
        A line on what each is, by its name.
    """
    return {name: problem_text(name).splitlines()[0].lstrip("# ") for name in bundled_paths()}


def problem_text(name: str) -> str:
    """A bundled problem's file, to start one's own from.

    Args:
        name: One of `bundled_problems()`.

    Returns:
        Its TOML text.
    """
    paths = bundled_paths()
    return paths[one_of("A bundled problem", name, paths)].read_text(encoding="utf-8")
