"""Numbers in a robot that are possible, but can hardly be meant."""

import numpy as np

from xacta.errors import warn
from xacta.mechanics.formulas import Mechanism

LARGEST_FRAME = 1500.0  # m. The FAST telescope's is 600 m across
LARGE_FRAME = 150.0  # m, beyond which a platform must outweigh …
LIGHTEST_CABLE = 0.05  # … one cable of this many kg/m across the frame
LARGEST_PLATFORM = 10.0  # frames


def warn_if_millimetres(robot: Mechanism) -> None:
    frame, platform = (float(np.ptp(points, axis=0).max()) for points in (robot.anchors, robot.attachments))
    if frame > LARGEST_FRAME or (frame > LARGE_FRAME and robot.mass < LIGHTEST_CABLE * frame):
        found = f"the anchors span {frame:,.0f} m, for a platform of {robot.mass:g} kg"
    elif platform > LARGEST_PLATFORM * frame > 0:
        found = f"the attachments span {platform:,.4g} m, and the anchors only {frame:.3g} m"
    else:
        return
    message = f"robot {robot.name!r}: {found}. They look like millimetres, but lengths are in metres."
    warn(message)
