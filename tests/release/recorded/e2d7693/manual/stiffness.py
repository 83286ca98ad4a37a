import xacta

robot = xacta.load_robot("cogiro")
distributor = xacta.Distributor(robot, constraints=[xacta.MinStiffness(stiffness=80)])
pose = [0, 0, 2, 0, 0, 0]
result = distributor.step(pose, [0] * 6, [0] * 6)
K = robot.stiffness_matrix(pose, result.tension)  # its least eigenvalue is 80 + result.margins["min_stiffness"]
