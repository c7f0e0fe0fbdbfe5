"""The library's messages, in the words of the page."""

import re

from tetris_approx.support.wording import as_labels

VOICE = as_labels(
    {
        "sheet": "Sheets",
        "strip": "Sheets",
        "units": "Unit",
        "drawing_units": "Drawn in",
        "layers": "Layers to cut",
        "gap": "Close gaps up to",
        "frame": "Leave out the frame",
        "skip_broken": "Skip broken parts",
        "encoding": "Code page",
        "common_line": "Common lines",
        "keep": "Lock",
        "rotations": "Angles",
        "lead_in": "Lead-in",
        "fill_holes": "Parts in holes",
    }
)


def sentence(message: str) -> str:
    """Without the indices into a file that the user has never seen, and with sheets counted from 1."""
    message = re.sub(r" \(placements\[\d+]\)", "", message)
    message = re.sub(r"\bsheets\[(\d+)]", lambda match: f"sheet {int(match[1]) + 1}", message)
    message = message.replace("the kept parts", "the locked parts")
    message = re.sub(r"\n\s*(.)", lambda match: f".\n{match[1].upper()}", message)
    message = re.sub(r"^(sheets?|parts): ", "", message)
    return message[:1].upper() + message[1:]
