"""Small scenarios to start from. The first line of each says what it shows."""

from importlib.resources import files


def text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.yaml").read_text(encoding="utf-8")


def descriptions() -> dict[str, str]:
    names = sorted(file.name.removesuffix(".yaml") for file in files(__name__).iterdir() if file.name.endswith(".yaml"))
    return {name: text(name).partition("\n")[0].removeprefix("# ") for name in sorted(names, key="first".__ne__)}
