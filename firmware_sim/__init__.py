"""The far end of the wire: instrument firmware, the scene before it, pins and faults.

Start at `simulator`, which puts them together. Each instrument's firmware has a file or a folder,
`cables` carries its bytes, `tags` makes the tags, and `dock` is the door that uwb tags pass.
"""

import dsp  # noqa: F401  (it keeps our old names working)
