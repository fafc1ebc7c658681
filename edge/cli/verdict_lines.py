"""A verdict as lines for people, and as JSON fields."""

from dsp.verdict import Verdict
from edge.cli.output import describe
from edge.cli.passage_view import tag_geometries


def outcome(verdict: Verdict) -> str:
    if not verdict.is_read:
        return f"no read: {verdict.reason}"
    ids = ", ".join(map(str, verdict.tag_ids))
    name = f"IDs {ids}" if verdict.later_ids else f"ID {ids}" if ids else "a tag without a valid ID"
    return f"{name}, quality {verdict.quality:.2f}"


def verdict_text(verdict: Verdict) -> str:
    if not verdict.is_read:
        return outcome(verdict) + (f" ({verdict.detail})" if verdict.detail else "")
    lines = [outcome(verdict)]
    if "tags" in verdict.geometry:
        for tag in tag_geometries(verdict, unnamed_too=True):
            lines.append(f"  ID {tag['id']}" if tag["id"] else "  a tag without a valid ID")
            fields = {name: value for name, value in tag.items() if name != "id"}
            lines += [f"  {line}" for line in describe(fields).splitlines()]
    else:
        lines.append(describe(verdict.geometry))
    return "\n".join(lines + ([f"  note: {verdict.detail}"] if verdict.detail else []))


def verdict_fields(verdict: Verdict) -> dict[str, object]:
    return {
        "status": "read" if verdict.is_read else "no_read",
        "id": None if verdict.tag_id is None else str(verdict.tag_id),
        "ids": list(map(str, verdict.tag_ids)),
        "reason": verdict.reason,
        "detail": verdict.detail or None,
        "quality": round(verdict.quality, 3),
        **verdict.geometry,
    }
