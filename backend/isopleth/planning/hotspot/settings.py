"""What a user may set for iMASP, and what it keeps between plans."""

from typing import Literal

from pydantic import Field

from isopleth.estimation import FieldModel
from isopleth.planning.hotspot.policies import Bounds, Policy
from isopleth.planning.strategy import Memory, Settings, named

MOST_MOVES = 24


class HotspotSettings(Settings):
    policy: Policy = Field(
        default="urtdp",
        title="How to choose a move",
        description="The last four are the paper's baselines.",
        json_schema_extra=named(
            urtdp="Look ahead, for high and uncertain readings (URTDP)",
            adaptive_greedy="The best next cell, for high and uncertain readings (adaptive greedy)",
            max_entropy="Look ahead, for uncertainty alone (maximum entropy)",
            greedy_entropy="The most uncertain next cell (greedy entropy)",
            greedy_mi="The next cell that tells most about the rest (greedy mutual information)",
        ),
    )
    step: float | None = Field(
        default=None,
        gt=0,
        title="Length of a move (m)",
        description="Each move ends in a sample. Left empty, it follows from the range.",
    )
    travel: Literal["when-better", "when-boxed-in"] = Field(
        default="when-better",
        title="Travel to a far cell",
        description="The paper's robots only move to the cells beside them.",
        json_schema_extra=named(
            when_better="When it is much more promising", when_boxed_in="Only when boxed in"
        ),
    )
    horizon: int = Field(
        default=8, ge=1, le=MOST_MOVES, title="Moves to look ahead (horizon)", description="For each robot."
    )
    moves: Literal["any", "front-left-right"] = Field(
        default="any",
        title="Turning about",
        description="The paper's robots cannot.",
        json_schema_extra=named(any="Allowed", front_left_right="Only ahead, left or right"),
    )
    intervals: int = Field(
        default=4,
        ge=1,
        le=32,
        title="Outcomes of a reading (intervals)",
        description="The search plays each future reading out in so many ways.",
    )
    tolerance: float = Field(
        default=0,
        ge=0,
        title="Good enough (tolerance, in nats)",
        description="The search stops once no other plan can be better by more than this.",
    )
    seconds: float = Field(
        default=1, gt=0, le=600, title="Seconds of search", description="For each move of a live mission."
    )
    paths: int = Field(
        default=30,
        ge=1,
        le=1_000_000,
        title="Futures tried in a rehearsal (paths)",
        description="For each move. A rehearsal counts these, and not seconds.",
    )
    memory: int = Field(
        default=200,
        ge=1,
        le=8000,
        title="Memory for the search (MB)",
        description="It stops on using this much.",
    )


class HotspotMemory(Memory):
    step: float = Field(default=0, description="Metres between cells; 0 until the first plan.")
    model: FieldModel | None = None
    fitted_to: int = Field(default=0, description="Readings behind `model`.")
    bounds: Bounds | None = None
    behind: dict[str, int] = Field(default_factory=dict, description="The cell that each robot came from.")
    episode: int = Field(default=0, description="Names the search tree in the process that made it.")
