import casadi as ca
import xacta


class TotalTension(xacta.Constraint):
    most: float = 130.0  # N

    def margin(self, tension, W):
        return self.most - ca.sum1(tension)


robot, trajectory = xacta.load_robot("ntnu"), xacta.load_trajectory("circle-outside")
distributor = xacta.Distributor(robot, xacta.EAC.tuned_for(robot), [TotalTension()], max_rate=350)
run = distributor.run(trajectory)
print(run)

result = distributor.step(run.q[0], run.qd[0], run.qdd[0])  # one control period
assert result.ok

distributor.export("out/c", precision="single")

report = xacta.check(distributor, trajectory, tensions=run, every=700)
assert report.passed, report
