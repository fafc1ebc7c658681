"""Draws a shift's script, scene by scene. Each scene ends with the door empty and sound."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks.working_day.script import Act, Actor, Cue, Role, Script, Shipment, Span
from benchmarks.working_day.sites import LoadKind, SimulatedSite
from dsp.arrays import Reals
from firmware_sim.dock.load import Load
from firmware_sim.dock.parked import Parked, Spot
from firmware_sim.dock.stock import DockStock
from firmware_sim.dock.tag import AirTag

STARTING_S = 6.0  # from the start of a daemon or an instrument until the door must read
DEAF_NOTICED_S = 15.0
_FIRST_S = 1000.0
_SCENES_A_SHIPMENT = 20
_BETWEEN_SCENES_S = (0.7, 1.5)
_AFTER_THE_LAST_LOAD_S = 3.0
_DOWN_S = 3.0  # from a stop to the next start
_AGAINST_THE_FLOW, _UNLISTED = 0.12, 0.03  # shares of the loads
_TRACK_STEP_S = 0.002
_OPPOSITE = {"in": "out", "out": "in"}


class _Visitor(Parked):
    """A parked crate that is taken away again."""

    stays_s = 0.0

    def in_view(self, time_s: Reals) -> Reals:
        return super().in_view(np.minimum(time_s, self.stays_s - time_s))


class Playwright:
    def __init__(self, site: SimulatedSite, stock: DockStock) -> None:
        self._site, self._stock, self._rng = site, stock, stock.rng
        self._script = Script(_FIRST_S, _FIRST_S + STARTING_S)
        self._tags: dict[int, AirTag] = {}
        self._scene = 0
        self._flow = "out"  # the way to the truck that is being loaded

    def write(self, loads: int, names: Sequence[str] = ()) -> Script:
        """At least so many loads. With `names`, of these scenes alone, taken in turn."""
        script = self._script
        while self._load_count < loads:
            self._flow, first = str(self._rng.choice(list(_OPPOSITE))), self._scene
            name = f"from scene {first}"
            self._cue(script.end_s, Act.OPEN_SHIPMENT, name)
            while self._load_count < loads and self._scene < first + _SCENES_A_SHIPMENT:
                scene = names[self._scene % len(names)] if names else self._drawn_scene()
                SCENES[scene][1](self, script.end_s + self._rng.uniform(*_BETWEEN_SCENES_S))
                self._scene += 1
            self._cue(script.end_s + _AFTER_THE_LAST_LOAD_S, Act.EXPECT_HEALTHY)
            self._cue(script.end_s, Act.CLOSE_SHIPMENT, name)
            scenes = range(first, self._scene)
            script.shipments[name] = Shipment(name, self._flow, scenes, self._listed(scenes))
        script.cues.sort(key=lambda cue: cue.at_s)
        return script

    def ordinary(self, at_s: float) -> None:
        kinds = self._site.traffic
        kind = str(self._rng.choice(list(kinds), p=[one.share for one in kinds.values()]))
        self._send(at_s, kind, self._load(kinds[kind]))

    def two_tags(self, at_s: float) -> None:
        self._send(at_s, "two tags", self._load(tags=2, spacing_m=self._rng.uniform(0.35, 0.6)))

    def untagged(self, at_s: float) -> None:
        self._send(at_s, "untagged", self._load(tags=0))

    def halt(self, at_s: float) -> None:
        stop_s, stop_at_m = self._rng.uniform([0.3, -0.6], [5, 0.6])
        self._send(at_s, "halts", self._load(stop_s=stop_s, stop_at_m=stop_at_m))

    def back_out(self, at_s: float) -> None:
        stop_s, stop_at_m = self._rng.uniform([0.3, -0.5], [2, 0.6])
        self._send(
            at_s, "backs out", self._load(stop_s=stop_s, stop_at_m=stop_at_m, backs_out=True)
        )

    def comes_back(self, at_s: float) -> None:
        first = self._send(at_s, "goes and comes back", self._load())
        again = self._load(tags=first.tag_ids, direction=_OPPOSITE[str(first.direction)])
        self._send(first.in_sight_s[1] + self._rng.uniform(1, 4), first.kind, again)

    def tailgating(self, at_s: float) -> None:
        """The second is 0.5 to 2 m behind the first one's tail. One in five has no tag."""
        leader = self._load()
        load, run = leader[0], leader[0].track.run
        tags = int(self._rng.random() > 0.2)
        follower = self._load(tags=tags, direction=run.direction, speed_m_s=run.speed_m_s)
        behind_m = load.length_m / 2 + load.track.tail_m + self._rng.uniform(0.5, 2)
        nose_s = follower[0].track.passing_s(follower[0].length_m / 2)
        self._send(at_s, "is tailgated", leader)
        follows_s = at_s + load.track.passing_s(-behind_m) - nose_s
        self._send(follows_s, "tailgates" if tags else "tailgates, untagged", follower)

    def person(self, at_s: float) -> None:
        self._send(at_s, "person", self._person())

    def person_near_a_load(self, at_s: float) -> None:
        """Someone walks either way, past the antennas from 1.5 s before it to 1.5 s after."""
        load = self._send(at_s + 2, "person close by", self._load())
        person, (from_s, to_s) = self._person(), load.in_beams_s
        passes_s = self._rng.uniform(from_s - 1.5, to_s + 1.5)
        self._send(max(passes_s - person[0].track.passing_s(), at_s), "person", person)

    def stray(self, at_s: float) -> None:
        """A tagged load passes in the next lane, abreast of a load, a person or an empty pallet."""
        stray = self._load(range_m=self._rng.uniform(*self._site.next_lane_m), next_lane=True)
        near_m = self._site.usual.range_m[0] + self._rng.uniform(0, 0.2)
        kind, other = [
            ("stray in the next lane", self._load(range_m=near_m)),
            ("untagged, with a stray", self._load(tags=0, range_m=near_m)),
            ("person", self._person()),
        ][self._rng.integers(3)]
        lead_s = stray[0].track.passing_s() - other[0].track.passing_s() + self._rng.uniform(-1, 1)
        self._send(at_s + max(-lead_s, 0), "stray", stray)
        self._send(at_s + max(lead_s, 0), kind, other)

    def parked(self, at_s: float) -> None:
        """A tagged crate stands by the lane, while a person and then a load go past."""
        range_m, along_m = self._rng.uniform(*self._site.parked_m), self._rng.uniform(-0.6, 0.6)
        spot = Spot(range_m=range_m, along_m=along_m)
        [tag_id] = self._new_tags(1)
        crate = _Visitor(spot, self._tags[tag_id], self._rng)
        near_m = self._site.usual.range_m[0] + self._rng.uniform(0, 0.1)
        person = self._send(at_s + self._rng.uniform(1, 8), "person", self._person(near_m))
        load = self._send(person.in_sight_s[1] + 1, "by a parked tag", self._load(range_m=near_m))
        gone_s = load.in_sight_s[1] + 1.5
        crate.stays_s = gone_s - at_s
        run = spot.model_dump(exclude={"tag"})
        actor = Actor(self._scene, "parked", Role.PARKED, (tag_id,), None, (at_s, gone_s), run=run)
        self._add(actor, crate)

    def restart(self, at_s: float, act: Act) -> None:
        """The daemon goes while one load passes, and is still starting as the next one comes."""
        kind = "meets a kill" if act is Act.KILL else "meets a restart"
        self._interrupt(at_s, kind, act, Act.START)

    def replug(self, at_s: float) -> None:
        self._interrupt(at_s, "meets a replug", Act.UNPLUG, Act.PLUG)

    def broker_away(self, at_s: float) -> None:
        """Three loads pass meanwhile. Half the time, the daemon is killed with their reads."""
        script = self._script
        self._cue(at_s, Act.BROKER_AWAY)
        for _ in range(3):
            self._send(script.end_s + 1, "broker away", self._load())
        if self._rng.random() < 0.5:
            self._cue(script.end_s + _AFTER_THE_LAST_LOAD_S, Act.KILL)
            self._cue(script.end_s + _DOWN_S, Act.START)
            script.end_s += STARTING_S
        self._cue(script.end_s, Act.BROKER_BACK)

    def deaf(self, at_s: float) -> None:
        """A load passes once the door should have noticed."""
        self._cue(at_s, Act.DEAFEN, str(self._rng.choice(["dead-receiver", "antenna-off"])))
        self._cue(at_s + DEAF_NOTICED_S, Act.EXPECT_UNHEALTHY)
        load = self._send(self._script.end_s, "deaf door", self._load())
        self._cue(load.in_sight_s[1] + 1, Act.MEND)
        self._cue(self._script.end_s + DEAF_NOTICED_S, Act.EXPECT_HEALTHY)

    def _interrupt(self, at_s: float, kind: str, going: Act, returning: Act) -> None:
        from_s, to_s = self._send(at_s, kind, self._load()).in_sight_s
        gone_s = self._rng.uniform(from_s, to_s + 1)
        self._cue(gone_s, going)
        self._cue(back_s := gone_s + _DOWN_S, returning)
        self._send(max(back_s + self._rng.uniform(-1, 3), to_s + 1), kind, self._load())
        self._script.end_s += STARTING_S

    @property
    def _load_count(self) -> int:
        return sum(actor.is_load for actor in self._script.actors)

    def _drawn_scene(self) -> str:
        weights = np.array([weight for weight, _ in SCENES.values()])
        return str(self._rng.choice(list(SCENES), p=weights / weights.sum()))

    def _listed(self, scenes: range) -> list[int]:
        """Nearly all that should go on the truck, and half of the tags that should not."""
        return sorted(
            {
                tag_id
                for actor in self._script.actors
                if actor.scene in scenes
                for goes_on in [actor.role is Role.THROUGH and actor.direction == self._flow]
                for tag_id in actor.tag_ids
                if self._rng.random() > (_UNLISTED if goes_on else 0.5)
            }
        )

    def _new_tags(self, count: int) -> tuple[int, ...]:
        known = len(self._tags)
        while len(self._tags) < known + count:
            if (tag_id := self._stock.family.random_id(self._rng)) not in self._tags:
                self._tags[tag_id] = self._stock.air_tag(tag_id)
        return tuple(self._tags)[known:]

    def _load(
        self, traffic: LoadKind | None = None, tags: int | tuple[int, ...] = 1, **run: Any
    ) -> tuple[Load, tuple[int, ...]]:
        """`tags` is a number of new ones, or the IDs of old ones. `run` holds fields of `Run`."""
        rng, traffic = self._rng, traffic or self._site.usual
        tag_ids = self._new_tags(tags) if isinstance(tags, int) else tags
        drawn = {
            "carrier": traffic.carrier,
            "load": str(rng.choice(traffic.goods)),
            "range_m": rng.uniform(*traffic.range_m),
            "speed_m_s": rng.uniform(*traffic.speed_m_s),
            "direction": _OPPOSITE[self._flow] if rng.random() < _AGAINST_THE_FLOW else self._flow,
        }
        load = self._stock.passage([self._tags[one] for one in tag_ids], **{**drawn, **run}).load
        assert load
        return load, tag_ids

    def _person(self, range_m: float | None = None) -> tuple[Load, tuple[int, ...]]:
        lane_m = (range_m, range_m) if range_m else self._site.usual.range_m
        walker = LoadKind(1, "person", lane_m, (0.9, 1.6), ("none",))
        return self._load(walker, tags=0, direction=str(self._rng.choice(list(_OPPOSITE))))

    def _send(self, at_s: float, kind: str, tagged: tuple[Load, tuple[int, ...]]) -> Actor:
        load, tag_ids = tagged
        track, door = load.track, self._stock.door.settings
        time_s = np.arange(0, track.duration_s, _TRACK_STEP_S)
        along_m, time_s = track.along_m(time_s), at_s + time_s
        role, eyes_m = _role(load), {door.outer_pin: -door.eye_m, door.inner_pin: door.eye_m}
        blocks_s = {}
        for pin, eye_m in eyes_m.items() if role is not Role.NEXT_LANE else ():
            nose_past_m = track.sign * (along_m - eye_m) + load.length_m / 2
            is_blocked = (nose_past_m > 0) & (nose_past_m < load.length_m + track.tail_m)
            blocks_s[pin] = list(_spans_s(time_s, is_blocked))
        # A tag has left the view when it is as far past the antennas as it is away from them.
        leaves_view_s = tuple(
            float(time_s[np.argmax(track.sign * (along_m + tag.offset_m[0]) > track.run.range_m)])
            for tag in load.tags
            if role is Role.THROUGH
        )
        in_sight_s, run = (at_s, at_s + track.duration_s), track.run.model_dump(exclude_unset=True)
        way = track.run.direction
        actor = Actor(
            self._scene, kind, role, tag_ids, way, in_sight_s, blocks_s, leaves_view_s, run
        )
        return self._add(actor, load)

    def _add(self, actor: Actor, body: Load | Parked) -> Actor:
        script, (start_s, end_s) = self._script, actor.in_sight_s
        script.actors.append(actor)
        script.bodies.append(((body, start_s), end_s))
        script.end_s = max(script.end_s, end_s)
        return actor

    def _cue(self, at_s: float, act: Act, subject: str = "") -> None:
        self._script.cues.append(Cue(at_s, self._scene, act, subject))
        self._script.end_s = max(self._script.end_s, at_s)


def _role(load: Load) -> Role:
    run = load.track.run
    if run.next_lane:
        return Role.NEXT_LANE
    if run.carrier == "person":
        return Role.PERSON
    return Role.BACKS_OUT if run.backs_out else Role.THROUGH


def _spans_s(time_s: Reals, holds: Any) -> Iterator[Span]:
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        yield float(time_s[first]), float(time_s[after - 1])


# Each with its weight.
SCENES: dict[str, tuple[float, Callable[[Playwright, float], None]]] = {
    "ordinary": (64, Playwright.ordinary),
    "two-tags": (4, Playwright.two_tags),
    "untagged": (3, Playwright.untagged),
    "halt": (4, Playwright.halt),
    "back-out": (3, Playwright.back_out),
    "comes-back": (2, Playwright.comes_back),
    "tailgating": (4, Playwright.tailgating),
    "person": (3, Playwright.person),
    "person-near-a-load": (3, Playwright.person_near_a_load),
    "stray": (5, Playwright.stray),
    "parked": (2, Playwright.parked),
    "restart": (0.6, partial(Playwright.restart, act=Act.STOP)),
    "kill": (0.6, partial(Playwright.restart, act=Act.KILL)),
    "replug": (0.6, Playwright.replug),
    "broker-away": (0.6, Playwright.broker_away),
    "deaf": (0.5, Playwright.deaf),
}
