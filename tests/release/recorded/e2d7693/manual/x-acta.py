import xacta

robot = xacta.load_robot("cogiro")
method = xacta.EAC.tuned_for(robot)
print(method)  # an ordinary EAC, whose numbers you can type in again
