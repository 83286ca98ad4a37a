"""What PyFMI's own Python runs, with no xacta: simulate `tda.fmu` on the inputs in `given.npz`, into `out.npz`."""

import numpy as np
import pyfmi  # type: ignore[import-not-found]

given = np.load("given.npz")
unit = pyfmi.load_fmu("tda.fmu", log_level=3, log_file_name="log.txt")
unit.set_debug_logging(True)
names, rows = given["names"].tolist(), given["rows"]
options = {"ncp": len(rows) - 1, "silent_mode": True, "stop_time_defined": True}
result = unit.simulate(final_time=rows[-1, 0], input=(names, rows), options=options)
outputs = {name: result[name] for name in ("time", *unit.get_output_list())}
np.savez("out.npz", version=pyfmi.__version__, overstepped=unit.do_step(rows[-1, 0], rows[1, 0] / 4), **outputs)
