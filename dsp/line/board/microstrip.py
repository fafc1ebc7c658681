"""Strip widths and lengths on a given substrate, by scikit-rf's microstrip model."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from skrf import Frequency
from skrf.media import MLine

from dsp.arrays import Complexes, Reals
from dsp.layout import Feature, Layout
from dsp.line.board.finishes import NICKEL_LOSS, under_mask
from dsp.line.code import LEVELS_OHM, PORT_OHM
from dsp.line.settings import LineSettings
from dsp.pcb.board import EDGE_CLEARANCE_MM, Artwork, Board, Label, Polygon, rectangle
from dsp.pcb.footprints import CONNECTOR_BOARD_WIDTH_MM, connector, connector_fits, load

COPPER_MM = 0.035
_OPEN_STRIP = "No solder mask over the strip, except where the mask layer has it."
_FINISH_NOTES = {
    "silver": (_OPEN_STRIP, "Finish with immersion silver or OSP. ENIG will do, but loses more."),
    "enig": (_OPEN_STRIP, "Finish with ENIG."),
    "mask": ("The strip is drawn for 20 um of solder mask over it.", "Any finish will do."),
}
CONNECTOR_NOTES = (
    "Copper runs to the first edge (x = 0), for the connector: do not pull it back.",
    "Solder the connector after reflow, flush with the edge, on both faces.",
)
_FEED_MM, _BEYOND_STRIP_MM, _LETTER_MM = 5.0, 2.0, 3.0
_MARGIN_HEIGHTS = 8  # of bare laminate beside the widest strip


def strip_waves(
    board: LineSettings, width_mm: Reals, frequency_hz: Reals, roughness_um: float = 1.0
) -> tuple[Complexes, Complexes]:
    """Impedance in ohm and propagation constant per mm, each (widths, frequencies)."""
    strips = partial(
        MLine,
        Frequency.from_f(frequency_hz, unit="Hz"),
        w=width_mm[:, None] * 1e-3,
        h=board.height_mm * 1e-3,
        t=COPPER_MM * 1e-3,
        ep_r=board.eps_r,
        tand=board.tan_d,
        f_epr_tand=board.design_hz,
    )
    line = strips(rough=roughness_um * 1e-6)
    impedance_ohm, gamma = line.z0_characteristic, line.gamma * 1e-3
    if board.finish == "mask":
        return under_mask(board, frequency_hz, impedance_ohm, gamma)
    if board.finish == "enig":  # the plated faces are smooth
        return impedance_ohm, gamma + NICKEL_LOSS * strips(rough=0).alpha_conductor * 1e-3
    return impedance_ohm, gamma


@lru_cache(maxsize=8)
def strip_sizes(board: LineSettings) -> dict[int, tuple[float, float]]:
    """Width and half-wave length in mm, for each level and for the feed, by impedance."""
    wanted_ohm = [*LEVELS_OHM, PORT_OHM]
    width_mm = board.height_mm * np.geomspace(12, 0.05, 2000)
    impedance_ohm, gamma = strip_waves(board, width_mm, np.array([board.design_hz]))
    widths, lengths = (
        np.interp(wanted_ohm, impedance_ohm[:, 0].real, size).tolist()
        for size in (width_mm, np.pi / gamma[:, 0].imag)
    )
    return {
        ohm: (round(width, 3), round(length, 2))
        for ohm, width, length in zip(wanted_ohm, widths, lengths, strict=True)
    }


def laminate(board: LineSettings) -> str:
    known = board.known_laminate
    name = known.order_name if known else board.laminate_name or ""
    return (
        f"{name} laminate of design eps_r {board.eps_r:g} and tan d {board.tan_d:g}, "
        f"with {COPPER_MM * 1e3:g} um copper"
    ).lstrip()


def board_house_notes(board: LineSettings) -> tuple[str, ...]:
    return (
        "Two layers, plated vias. The strip is tuned to this laminate and thickness: use no other.",
        "Hold strip widths to 25 um. Do not adjust them, and add no copper or marks of your own.",
        *_FINISH_NOTES[board.finish],
    )


def mask_over(board: LineSettings, area: Polygon) -> Artwork:
    return Artwork(top_masked=(area,) if board.finish == "mask" else ())


def laminate_warnings(board: LineSettings) -> tuple[str, ...]:
    known = board.known_laminate
    if known and board.eps_r == known.process_eps_r:
        return (
            f"eps_r {board.eps_r:g} is the process value of {board.laminate}, on which microstrip "
            f"behaves as {known.eps_r:g}: leave eps_r out",
        )
    return ()


def line_layout(board: LineSettings, impedances_ohm: list[int]) -> Layout:
    sizes = strip_sizes(board)
    feed_mm = sizes[PORT_OHM][0]
    features = [Feature(0.0, _FEED_MM, feed_mm, label=f"{PORT_OHM} ohm", name="feed")]
    end_mm = _FEED_MM
    for ohm in impedances_ohm:
        width_mm, length_mm = sizes[ohm]
        features.append(Feature(end_mm, length_mm, width_mm, label=f"{ohm} ohm"))
        end_mm = round(end_mm + length_mm, 3)
    features.append(replace(features[0], start_mm=end_mm, name="load"))
    width_mm = np.ceil(sizes[LEVELS_OHM[0]][0] + 2 * _MARGIN_HEIGHTS * board.height_mm)
    blank = Layout(
        "etched",
        laminate(board),
        length_mm=round(end_mm + _FEED_MM + _BEYOND_STRIP_MM, 3),
        width_mm=max(float(width_mm), CONNECTOR_BOARD_WIDTH_MM),
        thickness_mm=board.height_mm,
        features=tuple(features),
        notes=(*board_house_notes(board), *CONNECTOR_NOTES),
        warnings=(*laminate_warnings(board), *_connector_warnings(board)),
    )
    return replace(blank, board=_finished_board(board, blank))


def _finished_board(board: LineSettings, blank: Layout) -> Board:
    feed, *_, tail = blank.features
    half_mm = blank.width_mm / 2
    ground_mm = half_mm - EDGE_CLEARANCE_MM
    on_axis = (
        Artwork(
            strip=tuple(part.outline for part in blank.features),
            ground_plane=(
                rectangle(0, -ground_mm, blank.length_mm - EDGE_CLEARANCE_MM, ground_mm),
            ),
            # On the back, ink detunes nothing.
            labels=(Label("{id}", blank.length_mm / 2, _LETTER_MM, "bottom"),),
        )
        # The feed stays bare, for the connector's pin and legs.
        + mask_over(board, rectangle(feed.length_mm, -half_mm, blank.length_mm, half_mm))
        + connector(feed.width_mm, blank.thickness_mm)
        + load(tail.width_mm, blank.thickness_mm).moved(tail.start_mm + tail.length_mm)
    )
    narrowest_mm = min(part.width_mm for part in blank.features)
    return Board(on_axis.moved(0.5j * blank.width_mm), narrowest_mm)


def _connector_warnings(board: LineSettings) -> tuple[str, ...]:
    feed_mm = strip_sizes(board)[PORT_OHM][0]
    if connector_fits(feed_mm, board.height_mm):
        return ()
    return (f"the feed, {feed_mm:g} mm, is too wide for an SMA jack: use a thinner laminate",)
