import xacta

robot, trajectory = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside", rate=25)
tuned = xacta.EAC.tuned_for(robot)

comparison = xacta.compare(robot, {"paper": xacta.EAC(), "tuned": tuned}, trajectory)
print(comparison)
print(comparison.metrics["tuned"].tension_rate, comparison.results["tuned"].tension.shape)

tuning = xacta.tune(robot, tuned, trajectory)
method = tuning.recommend(inside_budget=0.05, rate_budget=500)  # an EAC, or None
print(method, tuning.grid("error").shape, tuning.settings[tuning.unbeaten[0]])

sliced = xacta.workspace(robot, method, planes=[("x", "y")], pose={"z": 0.1}, resolution=5)
print(sliced.slices["x", "y"].margin.max())  # the array has one row for each y

distributor = xacta.Distributor(robot, tuned, max_rate=100)
figure = xacta.tune(distributor, trajectory, fail={2: 0.5}).plot("lost.png")  # lose a cable at 0.5 s
print(xacta.workspace(distributor, lost=[2], resolution=5))

samples = robot.along(trajectory)
print(xacta.tune(robot.problem(), xacta.EAC(), samples.W, samples.w, samples.t, sweep={"gamma": [1e2, 1e3, 1e4]}))

