import casadi as ca
import xacta


class TotalTension(xacta.Constraint):
    most: float = 130.0  # N

    def margin(self, tension, W):
        return self.most - ca.sum1(tension)


robot = xacta.load_robot("ntnu")
path = robot.along(xacta.load_trajectory("circle-outside"))
solver = xacta.Solver(robot.problem([TotalTension()]), xacta.EAC(gamma=1e4))
results = solver.solve_many(path.W, path.w)
assert results.ok.all()

solver.export("out/c", name="tda", precision="single", robot=robot)
