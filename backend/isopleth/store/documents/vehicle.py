"""What a robot may say about the state of its vehicle."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

_LONGEST_TEXT, _MOST_ITEMS = 300, 40


def _tidy(text: object) -> object:
    """Cut down and not refused, so that an autopilot's odd message cannot sink a report with its samples."""
    if not isinstance(text, str):
        return text
    return "".join(letter if letter.isprintable() else " " for letter in text[:_LONGEST_TEXT])


Text = Annotated[str, BeforeValidator(_tidy)]
_FirstFew = BeforeValidator(lambda items: items[:_MOST_ITEMS] if isinstance(items, list) else items)


class Check(BaseModel):
    """One line of the check before launch."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    name: Text
    ok: bool
    text: Text = Field(default="", description="What was found.")
    remedy: Text = Field(default="", description="What to do, if it is not in order.")


class VehicleStatus(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    mode: Text = Field(default="", description="In the autopilot's own words.")
    armed: bool | None = None
    following: bool | None = Field(default=None, description="False while it would not obey its orders.")
    problems: Annotated[list[Text], _FirstFew] = Field(
        default_factory=list, description="Failsafes and other troubles, as sentences. They raise an alert."
    )
    checks: Annotated[list[Check], _FirstFew] = Field(default_factory=list)
