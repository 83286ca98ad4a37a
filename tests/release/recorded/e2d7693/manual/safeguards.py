import xacta

robot, trajectory = xacta.load_robot("cogiro"), xacta.load_trajectory("cogiro")
distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), max_rate=15_000, max_error=200, fallback=440)
run = distributor.run(trajectory, fail={1: 5.0})
print(run.t[run.limited], run.t[~run.ok])  # after the loss, the winches take 15 ms to bring the error below 200
