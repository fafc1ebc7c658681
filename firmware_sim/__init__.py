"""The far end of the wire: instrument firmware, the scene before it, pins and faults."""

import dsp  # noqa: F401  (it keeps our old names working)
