"""Turns an unexpected exception into a short message, and keeps its traceback in a file."""

import tempfile
import traceback

LONGEST_CAUSE = 200


def describe_crash(error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}".removesuffix(": ").partition("\n")[0][:LONGEST_CAUSE]
    try:
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="nfvplan-", suffix=".log", delete=False) as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return f"an unexpected error ({cause})"
    return f"an unexpected error ({cause}); its traceback is in {file.name}"
