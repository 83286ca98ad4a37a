import xacta

robot = xacta.load_robot("ntnu")
problem, samples = robot.problem(), robot.along(xacta.load_trajectory("circle-outside"))

comparison = xacta.compare(problem, {"eac": xacta.EAC(), "ntnu": xacta.NTNU()}, samples.W, samples.w, samples.t)
comparison.metrics["eac"].error_inside, comparison.results["eac"].tension, comparison.outside

tuning = xacta.tune(problem, xacta.EAC(), samples.W, samples.w, samples.t, sweep={"gamma": [1e2, 1e3, 1e4]})
method = tuning.recommend(budget=0.06)  # an EAC, or None
tuning.grid("error"), [tuning.settings[k] for k in tuning.front]

sliced = xacta.workspace(robot, method, planes=[("x", "y")], pose={"z": 0.1}, resolution=41)
sliced.slices["x", "y"].margin  # one row for each y
