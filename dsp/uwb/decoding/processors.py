"""All that differs between the instruments, from the capture up to the places that may be tags.

Both processors give a finished search, the reason for no read, and a picture of the passage.
"""

from collections.abc import Iterable, Sequence

from dsp.capture import Capture, RadarScans, Stream, require_kind
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.stepped_link import DoorLevels, SteppedLinkModel
from dsp.uwb.decoding.diagnosis import diagnosis, door_fault
from dsp.uwb.decoding.pictures import echo_map, profiles_map
from dsp.uwb.decoding.radar_diagnosis import radar_diagnosis
from dsp.uwb.decoding.radar_tag_search import RadarTagSearch
from dsp.uwb.decoding.tag_search import Attempt, TagSearch
from dsp.uwb.front_ends.radar import radar_echoes
from dsp.uwb.front_ends.stepped import sweeps_of
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS, echoes_of
from dsp.uwb.imaging.radar.range_profiles import RangeProfiles
from dsp.uwb.imaging.radar.sar import Candidate, candidates
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.imaging.sweeps import TooShortError
from dsp.uwb.imaging.track import Track
from dsp.verdict import EchoMap, Verdict


class SteppedProcessor:
    def __init__(self, stream: Stream, link: LinkModel) -> None:
        sweeps = sweeps_of(stream, link.plan)
        if len(sweeps) <= EMPTY_SWEEPS:
            raise TooShortError(
                f"{len(sweeps)} sweeps are too few: a passage begins with ten of the empty door"
            )
        self.echoes = echoes_of(sweeps).equalised(link.equaliser)
        self._stream, self._sweeps, self._link = stream, sweeps, link
        self._detector = Detector(self.echoes, link.lead_s, link.tag_format.code_s, link.on_axis)

    def searched(self, raw: bool) -> TagSearch:
        search = TagSearch(self.echoes, self._link, self._link.tag_format.code, raw)
        search.run(self._detector.detections())
        if not search.reads:
            search.refocus_misses()
        search.look_for_merged_tags(self._detector)
        return search

    def diagnosis(self, misses: Sequence[Attempt]) -> Verdict:
        miss = max(misses, key=lambda attempt: attempt.fit_db, default=None)
        link, fault = self._link, None
        if isinstance(link, SteppedLinkModel):
            fault = door_fault(DoorLevels.of(self._sweeps), link.levels)
        return diagnosis(self._stream, miss, self._detector, self._sweeps.sweep_s, fault)

    def echo_map(self, tracks: Sequence[Track]) -> EchoMap:
        return echo_map(self._detector, tracks, self._link.lead_s)


class RadarProcessor:
    def __init__(self, scans: RadarScans, link: LinkModel) -> None:
        assert link.window
        echoes = radar_echoes(scans, link.window, link.plan).equalised(link.equaliser)
        self._scans, self._link, self.profiles = scans, link, RangeProfiles(echoes, link)
        self.echoes = self.profiles.echoes

    def detections(self) -> Iterable[Candidate]:
        return candidates(self.profiles, self._link)

    def searched(self, raw: bool) -> TagSearch:
        search = RadarTagSearch(self.echoes, self._link, self._link.tag_format.code, raw)
        search.run(self.detections())
        return search

    def diagnosis(self, misses: Sequence[Attempt]) -> Verdict:
        return radar_diagnosis(self._scans, misses, self.profiles, self._link)

    def echo_map(self, tracks: Sequence[Track]) -> EchoMap:
        return profiles_map(self.profiles, tracks, self._link.lead_s)


def processor_for(capture: Capture, link: LinkModel) -> SteppedProcessor | RadarProcessor:
    """InputError unless the capture is from the kind of instrument that was calibrated."""
    if link.window:
        return RadarProcessor(require_kind(capture, RadarScans), link)
    return SteppedProcessor(require_kind(capture, Stream), link)
