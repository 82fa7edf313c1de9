"""Every constant of the method. Each folder keeps its own."""

from dataclasses import dataclass, field

from glucofir.pyref.common.tuning import CommonTuning
from glucofir.pyref.floating.learn.tuning import (
    BoundTuning,
    BudgetTuning,
    CoverTuning,
    GapTuning,
    LagTuning,
    PortionTuning,
    ReadingTuning,
    RecentTuning,
    WhitenerTuning,
)
from glucofir.pyref.floating.trust.tuning import ClockTuning, IntervalTuning, TrustTuning


@dataclass(frozen=True)
class FloatingTuning(CommonTuning):
    whitener: WhitenerTuning = field(default_factory=WhitenerTuning)
    readings: ReadingTuning = field(default_factory=ReadingTuning)
    gaps: GapTuning = field(default_factory=GapTuning)
    cover: CoverTuning = field(default_factory=CoverTuning)
    portions: PortionTuning = field(default_factory=PortionTuning)
    budget: BudgetTuning = field(default_factory=BudgetTuning)
    bounds: BoundTuning = field(default_factory=BoundTuning)
    recent: RecentTuning = field(default_factory=RecentTuning)
    lags: LagTuning = field(default_factory=LagTuning)
    intervals: IntervalTuning = field(default_factory=IntervalTuning)
    trust: TrustTuning = field(default_factory=TrustTuning)
    clocks: ClockTuning = field(default_factory=ClockTuning)
