"""Find the parameter files and message definitions that ship with the package."""

from pathlib import Path


def shipped(relative: str) -> Path:
    """Return the path of a shipped file or folder, such as ``config/uav.yaml`` or ``msg``."""
    package = Path(__file__).parent
    installed = package / "share" / relative
    return installed if installed.exists() else package.resolve().parent / relative
